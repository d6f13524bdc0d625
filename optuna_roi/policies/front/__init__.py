"""The default strategy for several objectives."""
