"""The default model: latent infections that follow the renewal equation, observed through noisy counts.

docs/method.md has its equations.
"""
