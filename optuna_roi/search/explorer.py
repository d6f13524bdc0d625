"""The exploring arm: rounds of space-filling samples, and the hills among them."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Sequence

import numpy as np

from optuna_roi.search._t import T
from optuna_roi.search.history import History
from optuna_roi.search.space import Space, squared_distances
from optuna_roi.search.valleys import ValleyTests

_SELECTED_SHARE = T("sel", 0.35)
_LARGEST_ROUND = T("maxround", 8192)


class Explorer:
    """A sample is a hill if a valley parts it from each of its nearest better points.

    The best samples are tested first and only as hills are wanted, so few probes are wasted.
    """

    def __init__(self, space: Space, history: History, can_probe: bool) -> None:
        self._space, self._history, self._can_probe = space, history, can_probe
        self.samples: list[int] = []
        self.tests = ValleyTests(space, history)
        self.hills: list[int] = []
        self.rounds = 0
        self.round_size = T("round0", 4) * space.dimension
        self._samples_at_survey = 0
        self._judged: set[int] = set()
        self._candidates: deque[tuple[int, list[tuple[int, int]]]] = deque()

    @property
    def samples_due(self) -> int:
        return self._samples_at_survey + self.round_size - len(self.samples)

    @property
    def has_leads(self) -> bool:
        return bool(self.hills or self._candidates or self.tests)

    def recent_samples(self) -> list[int]:
        return self.samples[-2 * _LARGEST_ROUND :]

    def drop_leads(self) -> None:
        self.hills.clear()
        self._candidates.clear()

    def claim(self, row: int) -> None:
        self._judged.add(row)

    def survey(self, known_tops: Sequence[int], *, probing: bool) -> None:
        """End the round: list the better samples, each with the points it must stand apart from."""
        pool = self._history.ranked(self.samples[-min(T("pool", 2) * self.round_size, _LARGEST_ROUND*2) :])
        selected = pool[: 1 + int(_SELECTED_SHARE * len(pool))]
        rows = self._history.ranked(list(dict.fromkeys([*known_tops, *selected.tolist()])))
        self._judged.update(known_tops)
        fresh = np.flatnonzero([row not in self._judged for row in rows.tolist()])
        n_rivals = min(self._space.dimension + 1, T("rivals", 3))
        features = self._space.embed(self._history.points[rows])
        rivals, distances = nearest_better(features, fresh, n_rivals)
        spacing = len(selected) ** (-1 / self._space.dimension)
        if probing and self._can_probe:
            # In the worse half, a better point close by is evidence enough.
            kept = (fresh < T("half", .5) * len(rows)) | (distances[:, 0] > T("close", 1.0) * spacing)
            n_probes = 1 + np.minimum(distances / spacing, 2).astype(int)
        else:
            finite = distances[np.isfinite(distances[:, 0]), 0]
            kept = distances[:, 0] >= (np.median(finite) if len(finite) else 0)
            rivals, n_probes = np.full_like(rivals, -1), rivals
        self._candidates = deque(
            (row, [(int(rows[r]), n) for r, n in zip(own, counts, strict=True) if r >= 0])
            for row, own, counts in zip(
                rows[fresh[kept]].tolist(),
                rivals[kept].tolist(),
                n_probes[kept].tolist(),
                strict=True,
            )
        )
        self._samples_at_survey = len(self.samples)
        self.rounds += 1

    def grow_round(self) -> None:
        self.round_size = min(2 * self.round_size, _LARGEST_ROUND)

    def seek_hills(self, at_once: int, tolerance: float) -> None:
        while self._candidates and len(self.tests) + len(self.hills) < at_once:
            row, rivals = self._candidates.popleft()
            self._judged.add(row)
            self._advance(row, rivals, tolerance, False)

    def take_hill(self) -> int:
        best = min(self.hills, key=self._history.scores.__getitem__)
        self.hills.remove(best)
        return best

    def _advance(
        self, row: int, rivals: list[tuple[int, int]], tolerance: float, shares_basin: bool
    ) -> None:
        if shares_basin:
            return
        if not rivals:
            self.hills.append(row)
            return
        other, n_probes = rivals[0]
        on_verdict = functools.partial(self._advance, row, rivals[1:], tolerance)
        self.tests.start(row, other, n_probes, tolerance, on_verdict)


def nearest_better(
    ranked: np.ndarray, indices: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For some of the points, the nearest ones that precede them; -1 and inf pad the rest."""
    nearest = np.full((len(indices), count), -1)
    distances = np.full((len(indices), count), np.inf)
    for start in range(0, len(indices), 256):
        chunk = indices[start : start + 256]
        squares = squared_distances(ranked[chunk], ranked[: chunk[-1] + 1])
        squares[np.arange(squares.shape[1]) >= chunk[:, None]] = np.inf
        own = np.arange(len(chunk))
        for column in range(count):
            closest = squares.argmin(axis=1)
            distances[start + own, column] = np.sqrt(squares[own, closest])
            nearest[start + own, column] = closest
            squares[own, closest] = np.inf
    return np.where(np.isfinite(distances), nearest, -1), distances
