"""Each claim of a summary, against the truth. Sizes are shares of the truth's own gap."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.audit.studies import DrawnStudy
from benchmarks.suites.claims import draw_from

if TYPE_CHECKING:
    from optuna_roi import Summary

# A parameter with no effect moves the trend by no more than this over its whole range.
_NO_EFFECT = 0.05
# Whatever the summary's tolerance, a greater loss is neither as good nor settled.
WIDEST_TOLERANCE = 0.25
# More trials can help if at least so much is left to gain.
_WORTH_GAINING = 0.01
# The first by importance has at least this share of the largest true effect.
_NEARLY_LARGEST = 2 / 3
_DRAWS, _SWEPT, _STEPS, _ROUNDING = 300, 100, 20, 1e-9
_INDEFINITE = ("no_result", "all_alike", "too_few", "no_model", "unclear", "reports_opposed")

# The parts of a claim of one kind, and whether each is true. There are none if it is not made.
Checks = dict[str, list[bool]]


class _Checker:
    def __init__(self, drawn: DrawnStudy, summary: Summary) -> None:
        self._drawn, self._truth, self._summary = drawn, drawn.truth, summary
        self._best, self._gap = summary.optima[0], drawn.gap
        self._place = self._truth.place(self._best.params)
        self._axes = {own.name: axis for axis, own in enumerate(self._truth.space)}
        self._tolerance = summary.tolerance / drawn.unit
        self._verdict = summary.to_dict()["verdict"]

    def _sweeps(self, starts: np.ndarray, axis: int) -> np.ndarray:
        places = np.repeat(starts, _STEPS, axis=0)
        own = self._truth.space[axis]
        places[:, axis] = np.tile(own.at(np.linspace(0, 1 - _ROUNDING, _STEPS)), len(starts))
        return self._drawn.trend(places).reshape(len(starts), -1)

    def _mean_of(self, params: dict[str, Any]) -> float:
        return self._drawn.means(self._truth.place(params)[None])[0]

    def _capped(self, tolerance: float) -> float:
        return min(tolerance, WIDEST_TOLERANCE * self._gap) + _ROUNDING

    @property
    def _left_to_gain(self) -> float:
        return self._drawn.trend(self._place[None])[0] - self._drawn.least

    @property
    def _has_ranges(self) -> bool:
        return any(len(set(own)) > 1 for own in self._best.safe_ranges.values())

    def no_effect(self) -> Iterator[bool]:
        for name in set(self._best.free_params) & set(self._axes):
            losses = self._sweeps(self._place[None], self._axes[name])
            yield losses.max() - losses.min() <= _NO_EFFECT * self._gap

    def safe_ranges(self) -> Iterator[bool]:
        if self._has_ranges:
            rng = np.random.default_rng(0)
            places = np.array(
                [self._truth.place(draw_from(self._best, rng)) for _ in range(_DRAWS)]
            )
            ceiling = self._drawn.loss_of(self._best.expected_value) + self._tolerance
            yield np.mean(self._drawn.means(places) <= ceiling + _ROUNDING) >= 0.9

    def tolerance(self) -> Iterator[bool]:
        if self._has_ranges:
            yield self._tolerance <= WIDEST_TOLERANCE * self._gap

    def widen(self) -> Iterator[bool]:
        """The trend before any steps must go on falling just past today's end."""
        for name, end in self._summary.widen.items():
            places = np.tile(self._place, (2, 1))
            if name in self._axes:
                places[:, self._axes[name]] = (1, 1.02) if end == "high" else (0, -0.02)
            at_end, beyond = self._truth.trend(places)
            yield beyond < at_end

    def as_good(self) -> Iterator[bool]:
        ceiling = self._mean_of(self._best.params) + self._capped(self._tolerance)
        return (self._mean_of(own.params) <= ceiling for own in self._summary.alternatives)

    def settled(self) -> Iterator[bool]:
        if self._summary.is_settled:
            yield self._left_to_gain <= self._capped(self._verdict["bound"] / self._drawn.unit)

    def go_on(self) -> Iterator[bool]:
        if not self._summary.is_settled and self._verdict["reason"] not in _INDEFINITE:
            yield self._left_to_gain > _WORTH_GAINING * self._gap

    def room(self) -> Iterator[bool]:
        if self._verdict["reason"] == "promising" and self._verdict["bound"]:
            yield self._left_to_gain <= self._verdict["bound"] / self._drawn.unit

    def most_important(self) -> Iterator[bool]:
        """A true effect is the deviation along the parameter, where trials do not fail."""
        name, share = next(iter(self._summary.importances.items()), ("", 0.0))
        if share:
            starts = self._truth.samples[:_SWEPT]
            effects = {
                own: np.ma.masked_invalid(self._sweeps(starts, axis)).std(axis=1).mean()
                for own, axis in self._axes.items()
            }
            yield effects.get(name, 0.0) >= _NEARLY_LARGEST * max(effects.values())

    def distinct(self) -> Iterator[bool]:
        hills = [self._truth.hill_of(self._truth.place(own.params)) for own in self._summary.optima]
        return (hill not in hills[:place] for place, hill in enumerate(hills) if place)

    def expected(self) -> Iterator[bool]:
        miss = self._drawn.loss_of(self._best.expected_value) - self._mean_of(self._best.params)
        yield abs(miss) <= 2 * self._best.uncertainty / self._drawn.unit + _ROUNDING


CLAIMS = {
    "No effect": _Checker.no_effect,
    "Safe ranges": _Checker.safe_ranges,
    "Widen": _Checker.widen,
    "As good": _Checker.as_good,
    "Settled, and its bound": _Checker.settled,
    "The most important parameter": _Checker.most_important,
    "A distinct optimum": _Checker.distinct,
    "The ranges' tolerance is at most a quarter of the gap": _Checker.tolerance,
    "A rerun's mean is within two `uncertainty`": _Checker.expected,
    "More trials may help": _Checker.go_on,
    "Untried settings may be better by up to": _Checker.room,
}


def check(drawn: DrawnStudy, summary: Summary) -> Checks:
    if not summary.optima:
        return {claim: [] for claim in CLAIMS}
    checker = _Checker(drawn, summary)
    return {claim: [*map(bool, own(checker))] for claim, own in CLAIMS.items()}
