"""The click launcher."""
