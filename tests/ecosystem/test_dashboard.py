import json
from wsgiref.util import setup_testing_defaults

import optuna
import pytest

from journals import JournalFileBackend
from studies import mixed, run

dashboard = pytest.importorskip("optuna_dashboard")


def fetch(app, path):
    request, statuses = {"PATH_INFO": path}, []
    setup_testing_defaults(request)
    body = b"".join(app(request, lambda status, *_: statuses.append(status)))
    assert statuses == ["200 OK"], body
    return json.loads(body)


def test_the_dashboard_opens_a_stored_study(tmp_path):
    path = str(tmp_path / "journal.log")

    def open_journal():
        return optuna.storages.JournalStorage(JournalFileBackend(path))

    # Without a seed the study has an attribute of ours too.
    study = run(mixed, 25, seed=None, study={"storage": open_journal(), "study_name": "ours"})
    app = dashboard.wsgi(open_journal())

    (summary,) = fetch(app, "/api/studies")["study_summaries"]
    assert summary["study_name"] == "ours"
    detail = fetch(app, f"/api/studies/{summary['study_id']}")
    assert [trial["values"] for trial in detail["trials"]] == [t.values for t in study.trials]
    assert study.best_trial.number in [trial["number"] for trial in detail["best_trials"]]
    assert not any(trial["user_attrs"] for trial in detail["trials"])
