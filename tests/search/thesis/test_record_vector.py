from collections import Counter

import pytest

from optuna_roi.core.messages import ArmKey, Label
from optuna_roi.core.request import Pending
from optuna_roi.search.thesis.record_vector import RecordVector


@pytest.mark.parametrize("told", [True, False])
def test_pulls_follow_the_shares_whether_told_or_still_running(told):
    arms = [ArmKey("h", root) for root in range(3)]
    ledger, pending, pulls = RecordVector(), [], Counter()
    ledger.share(dict(zip(arms, [6, 3, 1], strict=True)))
    for _ in range(50):
        arm = ledger.choose(pending)
        pulls[arm] += 1
        if told:
            ledger.charge(arm, 1)
        else:
            pending.append(Pending(None, Label(arm, [0], "engine")))
    assert [pulls[arm] for arm in arms] == [30, 15, 5]
