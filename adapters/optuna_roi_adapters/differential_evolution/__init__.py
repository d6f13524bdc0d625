"""Engines that step along the differences between the members of a population."""
