"""CMA-ES, and the restarts and local searches built on it by

Tianjun Liao, "Population-based Heuristic Algorithms for Continuous and Mixed Discrete-Continuous
Optimization Problems" (2013).
"""
