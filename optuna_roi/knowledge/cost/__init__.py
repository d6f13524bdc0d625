"""``cost``: what trials have cost, and what the next may."""
