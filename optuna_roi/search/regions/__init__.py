"""An engine in its frame, and how such regions are founded, merged, retired and archived."""
