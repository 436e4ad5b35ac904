"""The plugin contract: hooks, components, discovery and the registry."""
