"""Measures the accuracy of each method, in backtests on real data and on simulated outbreaks."""
