"""Counts that are improbably high for their place and season. docs/alerts.md gives the method and its limits."""
