"""Benjamin Lacroix, "Region-Based Memetic Algorithms for Global and Multimodal Continuous
Optimisation" (2014)."""
