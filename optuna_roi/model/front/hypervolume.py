"""What a result would add to a Pareto front. All objectives are minimised."""

from __future__ import annotations

import numpy as np

# Beyond this, the boxes grow too quickly in number with the front's size.
MOST_EXACT_OBJECTIVES = 3


class Improvement:
    """The part of the objective space below ``reference`` that the front leaves undominated."""

    def __init__(
        self, front: np.ndarray, reference: np.ndarray, *, by_margin: bool = False
    ) -> None:
        self._front, self._reference = front, reference
        self._edges: list[tuple[np.ndarray, np.ndarray]] = []
        if len(reference) <= MOST_EXACT_OBJECTIVES and not by_margin:
            for sides in np.stack(undominated_boxes(front, reference)).transpose(2, 0, 1):
                levels, places = np.unique(sides, return_inverse=True)
                self._edges.append((levels, places.reshape(sides.shape)))

    def expected(self, draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Per candidate. ``draws`` go by objective, candidate and draw, and are independent.

        It is the hypervolume gained or, ``by_margin`` or with many objectives, the margin by which
        the result stands clear of the front.
        """
        if not self._edges:
            return self._clearance(draws, weights)
        volumes = np.ones(1)
        for own, (levels, (lows, highs)) in zip(draws, self._edges, strict=True):
            below = np.einsum("cdl,d->cl", np.maximum(levels - own[:, :, None], 0.0), weights)
            volumes = volumes * (below[:, highs] - below[:, lows])
        return volumes.sum(axis=1)

    def _clearance(self, draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
        leads = np.full((*draws.shape[1:], len(self._front)), -np.inf)
        for own, members in zip(draws, self._front.T, strict=True):
            np.maximum(leads, members - own[:, :, None], out=leads)
        inside = (self._reference[:, None, None] - draws).min(axis=0)
        return np.einsum("cd,d->c", np.minimum(leads.min(axis=2), inside).clip(0.0), weights)


def undominated_boxes(front: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high corners of boxes that tile it. Each member splits those that it cuts."""
    lows, highs = np.full((1, len(reference)), -np.inf), reference[None]
    for member in front[front[:, 0].argsort(kind="stable")]:
        is_cut = (member < highs).all(axis=1)
        rest, tops = lows[is_cut], highs[is_cut]
        parts = [(lows[~is_cut], highs[~is_cut])]
        for axis, level in enumerate(member):
            ends, is_left = tops.copy(), rest[:, axis] < level
            ends[:, axis] = level
            parts.append((rest[is_left], ends[is_left]))
            rest[:, axis] = np.maximum(rest[:, axis], level)
        lows, highs = map(np.concatenate, zip(*parts, strict=True))
    return lows, highs
