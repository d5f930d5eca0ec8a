"""Probabilistic forecasts of weekly totals, one to four weeks ahead, and how good they are."""
