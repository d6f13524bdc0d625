"""One bandit over generators, which a newcomer can extend."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
import optuna
import pytest

from optuna_roi import Strategy
from optuna_roi.core.history import History
from optuna_roi.core.messages import EXPLORER_KEY
from optuna_roi.core.request import Request
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.search import phases
from optuna_roi.search.generators.base import Generator
from optuna_roi.search.generators.design import RandomDesign
from optuna_roi.search.loop import Search
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.state import Phase
from studies import generators_of, luck_of, rastrigin, run, sphere


class Left(Generator):
    name, low = "left", 0.0

    def offers(self, request, shares):
        return {EXPLORER_KEY: 1.0}

    def propose(self, request, key):
        return self.proposal(self.low + request.rng.random(1) / 2, key)


class Right(Left):
    name, low = "right", 0.5


class Singular(Left):
    def propose(self, request, key):
        return np.linalg.inv(np.zeros((2, 2)))


def makers(generators, score, allocation="progress", n_trials=200):
    strategy = Strategy(allocation=allocation)
    settings = Settings.checked(engine="cma", strategy=strategy, goal="best", seed=0)
    table = {phase: {own: float(own is not RandomDesign) for own in generators} for phase in Phase}
    search = Search(Regions, table, settings, Space([None]), History(1), 0)
    for number in range(n_trials):
        points, label = search.ask(Request(search.space, np.random.default_rng(number), number))
        search.tell(label, points, np.array([score(number, points[0, 0])]), [number])
        yield label.generator


def changing_luck(number, x):
    return -float(number) if (x < 0.5) == (number < 100) else 1.0


def test_the_trials_follow_the_gains_and_no_generator_is_forgotten():
    names = list(makers([Left, Right], changing_luck, n_trials=600))
    assert Counter(names[20:100])["left"] > 70
    assert Counter(names[-100:])["right"] > 90


@pytest.mark.parametrize(("luck", "least", "most"), [(0.0, 0.4, 0.6), (0.2, 0.7, 1.0)])
def test_near_misses_count_only_under_luck(luck, least, most):
    def score(number, x):
        """The first trial holds the record for good, and the left half comes nearer to it."""
        return x + luck * luck_of(x) if number else -0.6

    names = list(makers([Left, Right], score, n_trials=150))[50:]
    assert least < names.count("left") / len(names) <= most


def test_round_robin_learns_nothing():
    assert Counter(makers([Left, Right], changing_luck, "round_robin"))["left"] == pytest.approx(
        100, abs=2
    )


def test_a_breakdown_is_logged_with_its_cause_and_another_generator_steps_in(caplog):
    optuna.logging.enable_propagation()
    try:
        with caplog.at_level(logging.DEBUG, logger="optuna"):
            assert set(makers([RandomDesign, Singular], changing_luck, n_trials=3)) == {"design"}
    finally:
        optuna.logging.disable_propagation()
    assert {record.levelno for record in caplog.records} == {logging.DEBUG}
    assert "'left' broke down: LinAlgError('Singular matrix')" in caplog.text


def test_each_record_names_its_generator():
    names = generators_of(run(sphere, 40))
    assert names[:3] == ["design"] * 3 and {"acquisition", "polynomial"} < set(names)


def test_the_manuals_generator_joins_the_table_of_phases_with_one_line(monkeypatch):
    page, names = (Path(__file__).parents[2] / "docs" / "contributing.md").read_text("utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], names)
    monkeypatch.setitem(phases.BEST[Phase.GLOBAL], names["Midpoint"], 1.0)
    assert "midpoint" in generators_of(run(rastrigin, 80))
