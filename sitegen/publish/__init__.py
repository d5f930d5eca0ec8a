"""Turns estimates into the site's files. Nothing here writes to disk: functions return paths and their bytes."""
