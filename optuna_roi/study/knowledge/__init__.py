"""What the user knows beforehand: forbidden settings, a guess, and a like task."""
