"""Generators that model the surroundings of a region's best point."""
