"""A run whose search sees the residuals."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.settings import Settings
from optuna_roi.function.box import Box
from optuna_roi.function.constraints import Constraints
from optuna_roi.function.evaluation.evaluators import InTurn
from optuna_roi.function.fit.misfit import Misfit, ResidualObjective
from optuna_roi.function.run import Batch, BudgetSpent, Run
from optuna_roi.search.loop import Search
from optuna_roi.search.regions.regions import Bottom


class FitRun(Run):
    """``least`` is the best evaluation so far, and ``on_gain`` hears of each such."""

    def __init__(
        self, settings: Settings, box: Box, evaluator: InTurn, objective: ResidualObjective
    ) -> None:
        self._log, self.loss = ResidualLog(box.space.dimension), objective.loss
        self.n_calls_for_slopes = box.space.dimension * (objective.jac is None)
        self.least: Misfit | None = None
        self.njev = self.n_gains = 0
        self.on_gain: Callable[[Misfit], Any] | None = None
        self._measured: list[Misfit] = []
        super().__init__(settings, box, Constraints((), box), evaluator, math.inf, self._log)

    @property
    def n_residuals(self) -> int:
        return self._log.length

    @property
    def n_calls_left(self) -> int:
        return self.budget - self._n_asked

    @property
    def bottoms(self) -> list[Bottom]:
        return cast(Search, self._search).regions.bottoms

    def measure(self, settings: np.ndarray, n_spared: int = 0) -> list[Misfit]:
        """At these very values, unless fewer than ``n_spared`` calls would be left."""
        if len(settings) > self.n_calls_left - n_spared:
            raise BudgetSpent
        self.finish_open(learns=True)
        self._measured = []
        self._evaluate(self.box.to_unit(settings), settings)
        return self._measured

    def close(self, *, waits: bool) -> None:
        self.on_gain = None
        # The run is over, perhaps for residuals of a wrong length, and more of them change nothing.
        with contextlib.suppress(ValueError):
            super().close(waits=waits)

    def offer_best_as_start(self) -> None:
        """The search gets no other of SciPy's points, as it would start from each of them."""
        if self.least is not None:
            self._record(self.history.best_row, self.least)

    def _record(self, row: int, misfit: Misfit) -> None:
        (plain, factors), jacobian = self.loss.as_plain(misfit.residuals), misfit.jacobian
        self._log.add(
            row, plain, None if jacobian is None else factors[:, None] * jacobian * self.box.widths
        )

    def _tell(self, batch: Batch, values: list[float | None], *, learns: bool) -> None:
        before = self.least
        for row, misfit in enumerate(cast(list[Misfit], values), self.history.size):
            self._log.take_length(misfit.residuals, "fun")
            self.njev += misfit.jacobian is not None
            if batch.label is None:
                self._measured.append(misfit)
            elif math.isfinite(misfit):
                self._record(row, misfit)
            if misfit < (math.inf if self.least is None else self.least):
                self.least, self.n_gains = misfit, self.n_gains + 1
        super()._tell(batch, values, learns=learns)
        if self.on_gain is not None and self.least is not None and self.least is not before:
            self.on_gain(self.least)
