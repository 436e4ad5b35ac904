"""The steps of a fit. ``steps`` has them in order."""
