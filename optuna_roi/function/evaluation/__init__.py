"""Calling the objective: in turn, on whole batches, or in other processes."""
