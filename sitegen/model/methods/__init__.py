"""The estimators. Each takes a `Series` and `Settings`, and returns a daily `Fit`."""
