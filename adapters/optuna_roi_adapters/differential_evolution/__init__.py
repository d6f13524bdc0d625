"""Prathamesh Naik and Arjun Srivastava, "Multi-Strategy Differential Evolution for Multimodal
Optimization Problems" (2019)."""
