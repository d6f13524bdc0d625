"""RTEP and DGEP, from

Mohammad Shafiul Alam, "Continuous Optimization with Evolutionary and Swarm Intelligence
Algorithms" (2013).

Where we depart from the text, or it is silent:

- The members of a generation, or the bees of a phase, move side by side; onlookers at one source go
  in turn. Comparisons use the value; the thesis's fitness serves only roulettes and annealing.
- RTEP. The population is 50 and the pool of partners 10; the text calls both M. Ada-RTEP is not
  included.
- DGEP. u counts failed mutations. A walk flips a coin for each step and is judged by its best
  point. Its Gaussian steps start at 0.015 of the box in every walk. A mutation changes one
  coordinate.
"""
