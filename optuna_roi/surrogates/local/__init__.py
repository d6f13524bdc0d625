"""Models of one hill, fitted to the trials nearest its top."""
