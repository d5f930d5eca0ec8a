"""What crosses from `data` and `model` to `publish`, and the columns of the tables."""
