"""The audit itself, and a small sample of it."""

import dataclasses

import numpy as np
import pytest

from benchmarks.audit.checks import CLAIMS, check
from benchmarks.audit.report import audit, report, truths
from benchmarks.audit.studies import DrawnStudy
from optuna_roi import summarize


@pytest.mark.parametrize("seed", range(40))
def test_no_setting_beats_the_truths_best(seed):
    drawn = DrawnStudy(seed)
    assert drawn.least <= drawn.trend(drawn.truth.samples).min() + 1e-12 < np.inf
    assert drawn.gap > 0


def test_false_claims_are_caught():
    drawn = next(
        own
        for own in map(DrawnStudy, range(999))
        if [*own.kinds.values()] == ["bowl", "none", "none", "ours", "none"]
    )
    summary = summarize(drawn.run())
    best, first = summary.optima[0], drawn.truth.space[0]
    ranges = best.safe_ranges | {"x0": (first.value(0), first.value(1))}
    wrong = dataclasses.replace(best, free_params=("x0",), safe_ranges=ranges)
    lie = {"optima": [wrong, best], "widen": {"x0": "low"}, "importances": {"other": 1.0}}
    checks = check(drawn, dataclasses.replace(summary, tolerance=1e-4 * drawn.unit, **lie))
    told = [
        "No effect",
        "Safe ranges",
        "Widen",
        "The most important parameter",
        "A distinct optimum",
    ]
    assert [checks[claim] for claim in told] == [[False]] * 5


@pytest.mark.long
def test_most_claims_of_a_small_sample_are_true():
    studies = [audit(seed) for seed in range(5000, 5030)]
    made = [own for claim in list(CLAIMS)[:7] for own in truths(studies, claim)]
    assert len(made) > 60 and np.mean(made) > 0.85
    assert "| Scatter: noise |" in report(studies)
