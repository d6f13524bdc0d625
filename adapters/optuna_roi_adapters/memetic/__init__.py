"""Benjamin Lacroix, "Region-Based Memetic Algorithms for Global and Multimodal Continuous
Optimisation" (2014).

Where we depart from the text, or it is silent:

- The genetic algorithm breeds a quarter of the population at a time, not one child. Its operators
  are only named in the thesis; we use their usual definitions.
- A slice of CMA-ES is rounded up to whole generations. First members may share a cell.
- RMA-LSCh-CMA. The genetic phase lasts I_str * (1 - r)/r evaluations, and delta is 1e-8. A child in
  a barred cell is mutated up to 100 times and then drawn at random. Chains survive a change of
  grid.
- RMAwA. The grid grows by 1.72, rounded up, which gives the printed divisions where the printed 1.7
  does not. It is refined four times, as in the table (the prose has five), and whenever 500 random
  points find no free cell. alpha is 0.9, though one passage says 0.5. A slice's gain is measured
  from the previous slice, not from the start. Barred children are bred again from new parents, then
  drawn at random.
"""
