"""Sources to readers, reports to writers, and atomic files."""
