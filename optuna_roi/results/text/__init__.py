"""A summary in words, for a terminal or a notebook."""
