"""Estimates to files. Nothing here estimates or writes: each function returns paths and their bytes."""
