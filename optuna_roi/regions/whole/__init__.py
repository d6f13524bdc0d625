"""Rules with one region, on the whole space."""
