"""Benchmarks of optuna-roi against other optimisers. Run ``python -m benchmarks --help``."""
