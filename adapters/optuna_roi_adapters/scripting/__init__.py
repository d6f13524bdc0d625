"""Writing an engine as a generator of batches, and the steps that such engines share."""
