"""ACO_R as Peng runs it, and UACOR, whose chapters are those of

Tianjun Liao, "Population-based Heuristic Algorithms for Continuous and Mixed Discrete-Continuous
Optimization Problems" (2013).

Where we depart from the text, or it is silent:

- UACOR. The thesis does not define the relative gain that triggers a restart. We measure a gain
  against the last one that counted, so that the objective's offset does not matter; the threshold
  is 1e-5 where none is given. ``LsFailures`` counts failed local searches, not calls, and none runs
  when all starts are used up. The archive stops growing at 1,000. There is no Powell search.
- UACOR's sets. The switches of table 3.2 are illegible in our copy and rebuilt from the prose.
  Doubtful digits: ``restart_size`` of ``aco-c`` (99), ``archive_size`` of ``iaco-s`` (9),
  ``patience`` of ``iaco-c`` (9), whose ``restart_size`` is lost (we use ``archive_size``). In
  ``plus-c``, CMA-ES has one to eight times its default population.
- ACO_MV. The term q/eta of Eq. 5.8 is divided by the iteration. As printed, a category on which the
  whole archive agrees is drawn with a probability of 0.115 among ten. The rotation of the axes,
  which the thesis only cites, is that of the ``"aco"`` engine.
"""
