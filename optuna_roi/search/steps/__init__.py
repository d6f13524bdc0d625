"""The steps that models take for a region while trials are few."""
