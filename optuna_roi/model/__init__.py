"""Models of results. Arrays go in and predictions come out; none knows an arm."""
