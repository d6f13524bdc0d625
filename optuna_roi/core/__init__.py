"""What every layer speaks of: the space, the history, scores, messages and settings."""
