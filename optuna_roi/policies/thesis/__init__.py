"""The strategy of Chun-Jen Peng, "Real-valued Optimization by Subspace Projection and
Multi-armed Bandit Techniques" (2017)."""
