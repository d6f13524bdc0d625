"""CMA-ES, and the restarts and local searches built on it by

Tianjun Liao, "Population-based Heuristic Algorithms for Continuous and Mixed Discrete-Continuous
Optimization Problems" (2013).

Where we depart from the text, or it is silent:

- CES_MV. Categories are drawn as in the ``"cma"`` engine: a rank's weight is divided by the
  category's share of the population, not by its count, and exploration has a floor. D counts all
  variables, and a restart resets the pheromone. CES-RoundC and CES-RelayC are not included.
- IPOP-CMA-ES. TolX is divided by the usual side of the box (200, or 10 for CES_MV), down to 1e-15.
  A run also ends when its recent best values agree to 13 digits or CMA-ES breaks down. The
  population stops growing at 2,000.
- ILS. The step is reset after a perturbation and carried over after a success. Below 10-D a local
  search has as many sweeps as in 10-D. A probe that clamps onto its base is skipped.
- iCMAES-ILS. The tuned values of table 4.7 are missing from our copy. The set ``tsc`` is tuned
  CMA-ES with default ILS, not iCMAES-ILSt. If ILS wins, it restarts from the best point.
"""
