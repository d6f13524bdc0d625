"""The ways to make a point."""
