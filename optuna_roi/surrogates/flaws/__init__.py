"""Telling the flaws of real objectives from their landscapes."""
