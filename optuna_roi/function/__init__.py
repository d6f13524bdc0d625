"""A plain function and its SciPy-style arguments as arrays, and back. It serves ``minimize``."""
