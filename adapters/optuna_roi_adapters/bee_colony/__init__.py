"""The artificial bee colony, and the variants of

Mohammad Shafiul Alam, "Continuous Optimization with Evolutionary and Swarm Intelligence
Algorithms" (2013).
"""
