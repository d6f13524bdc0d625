"""Reading results: which points are distinct optima."""
