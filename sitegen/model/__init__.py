"""The statistical model, from arrays to arrays with no I/O. They have a row per territory and a column per day."""
