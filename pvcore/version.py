__version__ = "0.1.0"

API_VERSION = 1
"""The plugin contract. A plugin names the version that it needs as ``PVCORE_API``."""
