"""The estimator of Pascal et al.: its functional, its variants and its solvers."""
