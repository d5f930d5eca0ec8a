"""The default model: infections that renew themselves, seen through noisy counts. docs/method.md has its equations."""
