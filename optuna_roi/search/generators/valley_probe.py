"""The trials of the hill-valley tests that the regions have asked for."""

from __future__ import annotations

from optuna_roi.core.messages import VALLEY_PROBE, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.search.generators.base import WHOLE_SPACE, Generator, Shares
from optuna_roi.search.regions.hills import HillRegions


class ValleyProbe(Generator):
    name = VALLEY_PROBE
    regions: HillRegions

    def offers(self, request: Request, shares: Shares) -> Shares:
        return WHOLE_SPACE if len(self.regions.tests) else {}

    def batch_size(self, key: ArmKey) -> int:
        return len(self.regions.tests)

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        running = {label.tickets[0] for label in request.labels_of(self.name)}
        points, tickets = self.regions.tests.probes(running, request.limit)
        if not tickets or request.is_racing():
            return None
        return Proposal(points, Label(key, tickets, self.name))

    def observe(self, rows: range, label: Label) -> None:
        self.regions.tests.tell(label.tickets, self.history.scores[rows.start : rows.stop])
