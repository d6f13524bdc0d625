"""The default strategy, which docs/method.md describes."""
