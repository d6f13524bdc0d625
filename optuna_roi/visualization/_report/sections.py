"""The report's sections, in the order in which a reader asks for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optuna_roi.core.messages import SINGLE
from optuna_roi.results.findings import Switch
from optuna_roi.results.reading import Reading
from optuna_roi.results.summary import Summary
from optuna_roi.results.text.sentences import branch_name, on_knee, on_trust, on_widening, remarks
from optuna_roi.results.text.wording import counted, interval_text, printable, shown, to_within
from optuna_roi.visualization._chart import MOST_COLUMNS
from optuna_roi.visualization._optima import MOST_OPTIMA, chart_of_optima
from optuna_roi.visualization._ranges import chart_of_ranges
from optuna_roi.visualization._regions import chart_of_regions
from optuna_roi.visualization._report.ensemble import Ensemble
from optuna_roi.visualization._report.figures import Figure, figure
from optuna_roi.visualization._report.front import front_chart, values_text
from optuna_roi.visualization._report.picker import Picker, code_of, numeric_attributes, picker
from optuna_roi.visualization._report.progress import progress_chart
from optuna_roi.visualization._report.settings import (
    LONGEST_NAME,
    Cell,
    Table,
    front_table,
    optima_table,
)
from optuna_roi.visualization._values import objective_names

SIGN = "±"
_MOST_OPTIMA_PANELS = 6
# With a smaller share of the trials, the regions say nothing of the search.
_LEAST_WITHIN = 0.1
# In pixels.
_SMALL, _LARGE, _AXIS, _ROW = 260, 400, 70, 24
_REGION_KINDS = {
    "hill": 'A "hill" region climbs one optimum.',
    "wide": 'A "wide" one searches the whole space.',
    "around": 'One "around" an optimum searches its surroundings.',
    "fresh": 'A "fresh" one starts anew with few points.',
    "refinement": 'A "refinement" seeks the last digits.',
    "evolution": 'An "evolution" is the planned run of a long study.',
    "cluster": 'A "cluster" is a group of good trials.',
}


class Section(NamedTuple):
    """With ``code``, the table stands beside it, and both come before the sentences."""

    heading: str
    about: Sequence[str] = ()
    table: Table | None = None
    lead: str = ""
    code: str = ""
    figure: Figure | None = None
    picker: Picker | None = None


def sections(reading: Reading, summary: Summary, ensemble: Ensemble | None) -> Iterator[Section]:
    if has_results := bool(summary.optima or summary.knee):
        yield _best_settings(summary) if summary.optima else _compromises(reading, summary)
    if ensemble is not None:
        yield _ensemble(summary, ensemble)
    if notes := [*on_widening(summary), *remarks(summary)]:
        yield Section("Notes", notes)
    if not has_results:
        return
    if summary.front:
        yield _front(reading, summary)
    yield Section("Progress", figure=figure(progress_chart(reading), _SMALL, most_columns=2))
    if not summary.front and (ranges := chart_of_ranges(reading, summary, None)).panels:
        yield Section("Ranges", [_on_ranges(summary)], figure=figure(ranges, _SMALL, shares_y=True))
    switches = summary._findings.switches
    yield from (_branches(reading, summary, switch) for switch in switches)
    shown_trials = {branch.best_trial for switch in switches for branch in switch.branches}
    if any(own.trial.number not in shown_trials for own in summary.optima[1:]):
        yield _optima(reading, summary)
    # One engine on the whole space is stored as a region, but has nothing to show.
    n_within = sum(len(own) for key, own in reading.numbers_of_arm.items() if key.kind != SINGLE)
    if (
        n_within > _LEAST_WITHIN * summary.n_trials
        and (chart := chart_of_regions(reading, None, summary.optima)).panels
    ):
        drawn = figure(chart, _LARGE)
        about = [
            "The sampler gives each promising part of the space a region, with its own optimizer."
        ]
        about += [text for kind, text in _REGION_KINDS.items() if kind in " ".join(drawn.legend)]
        yield Section("Regions", [" ".join(about)], figure=drawn)


def _best_settings(summary: Summary) -> Section:
    best = summary.optima[0]
    lead = f"Trial {best.trial.number} gave {to_within(best.value, summary.tolerance)}."
    if not best.params:
        return Section("Best settings", [f"{lead} It has no parameters."])
    table = optima_table(summary, [best])
    about = [" ".join(on_trust(summary, SIGN)), _on_table(summary, table)]
    return Section("Best settings", about, table, lead, code_of(best.trial))


def _compromises(reading: Reading, summary: Summary) -> Section:
    assert summary.knee is not None
    names, trial = objective_names(reading.study), summary.knee.trial
    table = front_table(summary, names, MOST_COLUMNS)
    first, *others = on_knee(summary, summary.knee, names)
    lead, about = (
        f"{first} It is trial {trial.number}.",
        [" ".join(others), _on_table(summary, table)],
    )
    return Section("Best settings", about, table, lead, code_of(trial))


def _on_table(summary: Summary, table: Table) -> str:
    sentences, best = [], summary.knee or summary.optima[0]
    if numeric_attributes(best.trial):
        sentences.append(
            "The trial recorded the numbers in user_attrs. You may need them to repeat it, as with "
            "the rounds of early stopping."
        )
    if summary.importances:
        sentences.append("Importance is a parameter's share of the effect on the values.")
    if any(isinstance(row[-1], Cell) and row[-1].text == "unclear" for row in table):
        sentences.append('It is "unclear" if the trials show no effect, but cannot rule one out.')
    return " ".join(sentences)


def _ensemble(summary: Summary, ensemble: Ensemble) -> Section:
    members = ensemble.members
    about = (
        f"The search predicts by a weighted mean of the models of {counted(len(members), 'trial')}."
    )
    if ensemble.on_new_data:
        interval = interval_text(*ensemble.on_new_data)
        about += f" On new data, expect it to score {interval}, nine times in ten."
    about += " The rest of this report is about single trials."
    table: Table = [["Member", "Value alone", "Weight"]]
    table += [
        [
            f"trial {trial.number}",
            to_within(trial.values[0], summary.tolerance),
            Cell(f"{weight:.0%}", share=weight),
        ]
        for trial, weight in members
    ]
    labelled = [(f"trial {trial.number}, weight {weight:.0%}", trial) for trial, weight in members]
    return Section("Ensemble", [about], table, picker=picker("Settings of", labelled))


def _front(reading: Reading, summary: Summary) -> Section:
    assert summary.knee is not None
    names, knee = objective_names(reading.study), summary.knee.trial.number
    labelled = [
        (f"trial {own.trial.number}: {values_text(names, own.values, ', ')}", own.trial)
        for own in summary.front
    ]
    first = [own.trial.number for own in summary.front].index(knee)
    return Section(
        "Pareto front",
        figure=figure(front_chart(reading, summary), _LARGE),
        picker=picker("Click a point of the front, or pick", labelled, first),
    )


def _on_ranges(summary: Summary) -> str:
    sentences = ["Each parameter has a panel"]
    sentences[0] += ", with its importance in parentheses." if summary.importances else "."
    if not summary._findings.no_ranges:
        sentences.append("A value counts as good up to the line of the tolerance.")
        sentences.append(
            "The safe ranges are cautious, as they must hold when all parameters move at once."
        )
    if summary.noise:
        sentences.append("Noise is how much the value changes when a setting is run again.")
    elif summary.luck:
        sentences.append("Luck is how much the values of nearly equal settings differ.")
    return " ".join(sentences)


def _branches(reading: Reading, summary: Summary, switch: Switch) -> Section:
    name, trials = printable(switch.param, LONGEST_NAME), {t.number: t for t in reading.trials}
    table: Table = [[name, "Best value", "Best trial", "Trials"]]
    labelled = []
    for branch in switch.branches:
        choice, best = branch_name(switch, branch), ["no result", "-"]
        if branch.best_value is not None and branch.best_trial is not None:
            best = [to_within(branch.best_value, summary.tolerance), str(branch.best_trial)]
            labelled.append((f"{choice}: {best[0]}", trials[branch.best_trial]))
        table.append([choice, *best, f"{branch.n_trials:,}"])
    about = (
        "Each branch has parameters of its own. One with few trials may not have shown its best."
    )
    picked = picker("Settings of", labelled, int(len(labelled) > 1)) if labelled else None
    return Section(f"Best by {name}", [about], table, picker=picked)


def _optima(reading: Reading, summary: Summary) -> Section:
    optima, params = summary.optima, None
    about = f"The trials show {len(optima):,} distinct optima, each the best of its surroundings."
    if len(optima) > MOST_COLUMNS:
        about += f" The table has the best {MOST_COLUMNS}."
    about += " One that has not converged may lie a little off its true place."
    if any(own.uncertainty for own in optima[:MOST_COLUMNS]):
        about += f" A rerun should give the expected value, {SIGN} its standard error."
    known = [name for name in summary.importances if any(name in own.params for own in optima)]
    if len(known) > _MOST_OPTIMA_PANELS:
        params = known[:_MOST_OPTIMA_PANELS]
        about += f" The plots have the {counted(len(params), 'most important parameter')}."
    chart = chart_of_optima(reading, optima, params)
    height = _AXIS + _ROW * max(min(len(optima), MOST_OPTIMA), MOST_COLUMNS)
    labelled = [
        (f"optimum {rank}, trial {own.trial.number}: {shown(own.value, 6)}", own.trial)
        for rank, own in enumerate(optima, start=1)
    ]
    return Section(
        "Optima",
        [about],
        optima_table(summary, optima[:MOST_COLUMNS]),
        figure=figure(chart, height, shares_y=True),
        picker=picker("Click an optimum, or pick", labelled, 1),
    )
