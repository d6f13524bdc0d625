"""Hill-valley tests by real trials, for when no surrogate sees the hills."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.space import Space, filled
from optuna_roi.model.hills import FRACTIONS, between


@dataclass(slots=True)
class _Test:
    row: int
    other: int
    n_probes: int
    ceiling: float
    on_verdict: Callable[[bool], None]
    step: int = 0


class ValleyTests:
    """Tests in progress. Each waits for one probe, an ordinary trial known by its ticket."""

    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._waiting: dict[int, _Test] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def start(
        self,
        row: int,
        other: int,
        n_probes: int,
        tolerance: float,
        on_verdict: Callable[[bool], None],
    ) -> None:
        """After up to three probes, ``on_verdict`` hears whether the rows share a basin."""
        scores, points = self._history.scores, self._history.points
        if (np.isnan(points[row]) != np.isnan(points[other])).any():
            on_verdict(False)  # no line joins points with different parameters
            return
        ceiling = float(max(scores[row], scores[other])) + tolerance
        self._await(_Test(row, other, n_probes, ceiling, on_verdict))

    def probes(self, running: Collection[int | None], limit: int) -> tuple[np.ndarray, list[int]]:
        """Up to ``limit`` of the probes whose tickets are not ``running``, and their tickets."""
        tickets = [ticket for ticket in self._waiting if ticket not in running][:limit]
        tests = [self._waiting[ticket] for ticket in tickets]
        starts = self._history.points[[test.row for test in tests]]
        ends = self._history.points[[test.other for test in tests]]
        fractions = FRACTIONS[[test.step for test in tests]]
        return filled(between(starts, ends, fractions, self._space.categorical)), tickets

    def tell(self, tickets: Sequence[int | None], scores: np.ndarray) -> None:
        for ticket, score in zip(tickets, scores.tolist(), strict=True):
            if ticket not in self._waiting:
                continue
            test = self._waiting.pop(ticket)
            test.step += 1
            if score > test.ceiling or test.step == test.n_probes:
                test.on_verdict(score <= test.ceiling)
            else:
                self._await(test)

    def _await(self, test: _Test) -> None:
        numbers = self._history.numbers
        ticket = (int(numbers[test.row]) * 1009 + int(numbers[test.other])) * 8 + test.step
        while ticket in self._waiting:
            ticket += 1
        self._waiting[ticket] = test
