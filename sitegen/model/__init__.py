"""Arrays to arrays, with no I/O. Arrays have one row per territory and one column per day."""
