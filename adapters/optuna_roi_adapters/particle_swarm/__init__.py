"""Standard PSO 2011 on ``pyswarms``."""
