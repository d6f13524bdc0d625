"""Spaces with many parameters: find the few that matter, and search those."""
