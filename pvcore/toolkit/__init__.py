"""What two or more plugins need. docs/api.md lists the names that are public."""
