import numpy as np
import pytest

from optuna_roi.core.history import History
from optuna_roi.core.space import Space
from optuna_roi.search.regions.valley_tests import ValleyTests


@pytest.mark.parametrize(("other", "shared", "n_probes"), [(0.3, True, 3), (0.75, False, 1)])
def test_the_hill_valley_test_stops_at_the_first_ridge(other, shared, n_probes):
    def landscape(points):
        return np.cos(4 * np.pi * points[:, 0])

    history, points, verdicts, probed = History(1), np.array([[0.2], [other]]), [], 0
    history.append(points, landscape(points), [0, 1])
    tests = ValleyTests(Space([None]), history)
    tests.start(0, 1, 3, 0.0, verdicts.append)
    while tests:
        probes, tickets = tests.probes(running=(), limit=5)
        tests.tell(tickets, landscape(probes))
        probed += len(probes)
    assert (verdicts, probed) == ([shared], n_probes)
