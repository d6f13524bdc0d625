"""What the user tells the sampler: forbidden settings, a guess, a like task, and costs."""
