"""What a study gains once its models are off: a planned evolution, and the last digits."""
