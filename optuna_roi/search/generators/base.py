"""What a way to make a point must offer to the allocator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.search.regions.regions import Regions

# The share of trials that set a new best value, for a generator of which nothing is known.
_USUAL_RATE = 0.05

Shares = Mapping[ArmKey, float]
WHOLE_SPACE: Shares = {EXPLORER_KEY: 1.0}


class Generator:
    """It reads the regions, and knows no other generator. Its trials store its ``name``."""

    name: ClassVar[str]

    def __init__(self, regions: Regions) -> None:
        self.regions, self.state = regions, regions.state
        self.space, self.history = regions.space, regions.history

    def expected_rate(self) -> float:
        """How often it should gain, before the allocator has seen how often it does."""
        return _USUAL_RATE

    def offers(self, request: Request, shares: Shares) -> Shares:
        """Where it can work now, with a part of its share. ``shares`` are the live regions'."""
        return shares

    def batch_size(self, key: ArmKey) -> int:
        """How many points it would make at once, if they may come in batches."""
        return 1

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        """The next points for one of its offers, or None to decline. It must change nothing."""
        raise NotImplementedError

    def observe(self, rows: range, label: Label) -> None:
        """Hear of the results of its own points."""

    def proposal(self, point: np.ndarray, key: ArmKey, ticket: int | None = None) -> Proposal:
        return Proposal(point[None], Label(key, [ticket], self.name))
