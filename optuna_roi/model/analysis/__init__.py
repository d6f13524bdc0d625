"""Arrays in, findings out: distinct optima, safe ranges and advice."""
