"""Joins the counts to their territories' codes, boundaries, neighbours and populations."""
