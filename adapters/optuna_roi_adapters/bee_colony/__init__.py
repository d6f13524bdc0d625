"""The artificial bee colony, and the variants of

Mohammad Shafiul Alam, "Continuous Optimization with Evolutionary and Swarm Intelligence
Algorithms" (2013).

Where we depart from the text, or it is silent:

- The members of a generation, or the bees of a phase, move side by side; onlookers at one source go
  in turn. Comparisons use the value; the thesis's fitness serves only roulettes and annealing.
- ABC. The sources are half of the colony, ``limit`` counts attempts, and a source is never its own
  partner. A scout resets the source's parameters. At least one coordinate always moves.
- ABC-SAM. The three probes differ only in their factor, and the best is kept only if it gains. The
  elite is a tenth of the sources, and factors stop at 2^10.
- ABC-IX. t is 0.1, the energy is the fitness, and a worse move counts as a failure even if taken.
  With a budget of under 1,000 cycles the temperature falls by 1e-16 over the run, not by 0.99 a
  cycle.
- ABC-AX2. The exploiting choice of partner is rebuilt from the prose. Steps are Gaussian, start in
  [0, 1], and adapt with every move.
"""
