"""ACO_R as Peng runs it, and UACOR, whose chapters are those of

Tianjun Liao, "Population-based Heuristic Algorithms for Continuous and Mixed Discrete-Continuous
Optimization Problems" (2013).
"""
