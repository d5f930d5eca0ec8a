"""Follows a `Reading` from a table's cells to a grid of territories and dates. It guesses nothing."""
