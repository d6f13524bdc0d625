"""How often each kind of claim in a summary is true, on drawn studies whose truth is known."""
