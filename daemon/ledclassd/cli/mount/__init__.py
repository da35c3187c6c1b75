"""The file tree of `ledclass mount`."""
