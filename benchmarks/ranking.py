"""One table of every engine, alone and in regions, on CEC 2005 2-D and bbob 5-D."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from benchmarks import scores, tables
from benchmarks.store import Result, Run
from benchmarks.suites import load_suite

# The models are off, as they would do much of the engines' work.
MODES = {"alone": "strategy=single", "regions": "model_trials=0"}
_SUITES = {"CEC 2005": ("cec2005", 0, 2), "bbob": ("bbob", 1, 5)}  # Name, instance, dimension.

Plan = Mapping[str, Mapping[str, Sequence[Run]]]  # By engine, then by column.


def plan(engines: Sequence[str] | None, modes: Sequence[str], budget: int, seeds: int) -> Plan:
    from optuna_roi_adapters import ENGINE_NAMES

    def runs(solver: str, suite: str, instance: int, dim: int) -> list[Run]:
        return [
            Run(suite, problem, instance, dim, budget, 1, solver, seed)
            for problem in load_suite(suite).problems
            for seed in range(seeds)
        ]

    return {
        engine: {
            f"{title}, {mode}": runs(f"minimize:engine={engine},{MODES[mode]}", *suite)
            for title, suite in _SUITES.items()
            for mode in modes
        }
        for engine in engines or ENGINE_NAMES
    }


def table(planned: Plan, stored: Mapping[Run, Result]) -> str:
    shares = {
        engine: [scores.targets([stored[run].value for run in runs]) for runs in columns.values()]
        for engine, columns in planned.items()
    }
    ranked = sorted(shares, key=lambda engine: -sum(shares[engine]))
    rows = [[e, *map(tables.share, [*shares[e], tables.mean(shares[e])])] for e in ranked]
    caption = "Share of the error targets 1e2 ... 1e-8 that are reached."
    return tables.markdown(caption, ["Engine", *planned[ranked[0]], "Mean"], rows)
