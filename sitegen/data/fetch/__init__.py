"""Downloads the sources, caches them, and keeps the last good copy of each."""
