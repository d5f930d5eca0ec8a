"""Cori's estimator and the plain ratio, for comparison."""
