"""The build: the steps of each atlas, its solves and forecasts, and the workers that run them."""
