"""The trials of the hill-valley tests that the regions have asked for."""

from __future__ import annotations

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey, Label, Proposal, Request, is_racing
from optuna_roi.generators.base import Generator, Shares

# A test is short, and a region waits on its verdict.
_SHARE = 4.0


class ValleyProbe(Generator):
    name = "valley_probe"

    def offers(self, shares: Shares) -> Shares:
        return {EXPLORER_KEY: _SHARE} if len(self.regions.tests) else {}

    def batch_size(self, key: ArmKey) -> int:
        return len(self.regions.tests)

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        running = {label.tickets[0] for label in request.labels_of(self.name)}
        points, tickets = self.regions.tests.probes(running, request.limit)
        if not tickets or is_racing(request.pending):
            return None
        return Proposal(points, Label(key, tickets, self.name))

    def observe(self, rows: range, label: Label) -> None:
        self.regions.tests.tell(label.tickets, self.history.scores[rows.start : rows.stop])
