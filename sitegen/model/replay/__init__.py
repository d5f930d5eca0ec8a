"""Backtests: a series as it stood, the calls that were made from it, and what the counts then did."""
