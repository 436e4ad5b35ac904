"""Compiles functions with numba, with a disk cache that notices changes in what they call."""

from pvcore.jit.compiler import compiled, is_compiled

__all__ = ["compiled", "is_compiled"]
