"""Lets a command take a plugin by name or as an object, as ``fit`` does."""

from pvcore.plugin.registry import name_of

__all__ = ["name_of"]
