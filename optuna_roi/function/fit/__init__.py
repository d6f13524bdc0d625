"""``least_squares``: every solution of a fit or a system of equations."""
