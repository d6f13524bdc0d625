"""The regions of Peng's thesis: clusters, and frames that confine an engine."""
