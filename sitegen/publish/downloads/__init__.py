"""The data files that visitors download."""
