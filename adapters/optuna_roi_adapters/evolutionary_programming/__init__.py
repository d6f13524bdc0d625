"""RTEP and DGEP, from

Mohammad Shafiul Alam, "Continuous Optimization with Evolutionary and Swarm Intelligence
Algorithms" (2013).
"""
