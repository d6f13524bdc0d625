"""Surrogates of the surroundings of one point."""
