"""Keeping to the settings that the user's function ``allowed`` lets through."""
