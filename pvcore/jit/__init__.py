"""Compiling, caching, vector lanes and pointers: the uses of numba's internals."""
