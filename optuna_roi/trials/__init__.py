"""From the parameters of trials to the axes of the unit cube, and back."""
