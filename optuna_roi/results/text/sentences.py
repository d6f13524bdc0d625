"""Every sentence of a summary. They word its findings, and compute none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from optuna_roi.results.findings import AsGood, Baseline, Branch, FailureZone, Switch, Verdict
from optuna_roi.results.text.wording import (
    counted,
    interval_text,
    listed,
    printable,
    shown,
    time_text,
    to_within,
    with_error,
)

if TYPE_CHECKING:
    from optuna_roi.results.summary import Setting, Summary

# Of a long and of a short list. The summary's fields hold the rest.
MOST_LISTED, _MOST_BRIEF = 6, 3
_REASONS = {
    "no_result": "there is no result to judge by",
    "all_alike": "all results are alike",
    "too_few": "the results{since} are too few to tell, and about {n_more} more would do",
    "no_model": "the results are too few or too alike for a model",
    "still_gaining": "the last {n_late} results gained {gain:.2g}",
    "promising": "a model of the trials sees untried settings that may be better{room}",
    "unclear": "the results scatter too much to tell whether a setting is better",
    "reports_opposed": "the reports run against the values, so the pruner stops the best trials",
    "new_optimum": "the last {n_late} results brought a new optimum",
    "front_moving": "the last {n_late} results moved the front",
    "costly_untried": "the costliest settings are still untried",
    "settled": "the last {n_late} results gained {gain:.2g}, "
    "and no setting is likely to gain more than {bound:.2g}",
}
_NO_RANGES = {
    "no_model": "the results are too few or too alike",
    "outdated": "it is from before the change",
    "outside": "it lies outside the ranges that are searched",
    "blocked": "the settings beside the best failed, are forbidden or were never tried",
    "trials_miss": "trials right beside the best miss the tolerance of {:g}",
    "noise": "noise leaves no room within the tolerance of {:g}",
    "luck": "luck leaves no room within the tolerance of {:g}",
    "unsure": "no other setting is shown to be within the tolerance of {:g}",
}
_OUTCOMES = {
    "failed": "failed",
    "infeasible": "were infeasible",
    "no_value": "gave no usable value",
}


def reason_of(verdict: Verdict) -> str:
    """A clause that can stand after a colon."""
    if verdict.front_steps is not None:
        steps = listed([f"{step:g}" for step in verdict.front_steps], _MOST_BRIEF)
        return f"the last {verdict.n_late} results moved the front by less than ({steps})"
    since = f" since trial {verdict.since_trial} brought a change" * (
        verdict.since_trial is not None
    )
    optima = f"; no new optimum has joined the best {verdict.n_optima}" * bool(verdict.n_optima)
    room = f" by up to {verdict.bound:.2g}" if verdict.bound else ""
    return _REASONS[verdict.reason].format(since=since, room=room, **verdict._asdict()) + optima


def on_verdict(summary: Summary) -> str:
    if (verdict := summary._findings.verdict) is None:
        reason = "No trial has a usable result" if summary.n_trials else "The study is empty"
        return f"{reason}, so there is nothing to report."
    advice = "are unlikely to help" if summary.is_settled else "may help"
    reason = reason_of(verdict)
    if verdict.is_below_new_data:
        advice = "are unlikely to help on new data"
        reason = "further gains would be too small to show there"
    elif verdict.reason in ("too_few", "no_model", "unclear", "all_alike", "no_result"):
        advice = "may or may not help"
    elif verdict.reason == "reports_opposed":
        advice = "will not help as they are"
    last = summary._findings.last_gain_trial
    tie = f", which trial {verdict.tied_trial} only matches" * (verdict.tied_trial is not None)
    return f"The last gain came at trial {last}{tie}. More trials {advice}: {reason}."


def on_trust(summary: Summary, sign: str = "+/-") -> Iterator[str]:
    best, typical = summary.optima[0], summary.typical_value
    if (scatter := summary.luck or summary.noise) and typical is not None:
        lead = (typical - best.value) * (1 if summary.directions[0] == "minimize" else -1)
        cause = "luck" if summary.luck else "noise or luck"
        share = f", so {lead:.2g} of the best value is {cause}" * (lead > 0)
        yield f"Nearby settings give {with_error(typical, scatter, sign)}{share}."
    if chance := summary._findings.collapse_chance:
        yield f"About {chance:.0%} of the runs collapse by chance. Expected values allow for that."
    if summary.on_new_data:
        yield f"On new data, expect {interval_text(*summary.on_new_data)}, nine times in ten."
    if summary._findings.baseline:
        yield _on_baseline(summary._findings.baseline)
    if no_ranges := summary._findings.no_ranges:
        reason, enough = _NO_RANGES[no_ranges.reason], no_ranges.enough_tolerance
        advice = f"; try {enough:.2g} or more" if enough else ""
        yield f"No safe ranges for the best: {reason.format(summary.tolerance)}{advice}."
    else:
        value = "expected value" if summary.noise else "value"
        yield (
            f"The ranges in brackets are safe for a tolerance of {summary.tolerance:g}: "
            f"nine in ten settings from them come within that distance of the {value}."
        )


def _on_baseline(baseline: Baseline) -> str:
    if baseline.gain <= 0:
        return "Tuning has not beaten the enqueued first trial."
    sentence = (
        f"Tuning gained {baseline.gain:.2g} on the enqueued first trial's {shown(baseline.value)}"
    )
    if baseline.on_new_data:
        return sentence + "; on new data, expect a gain of {:.2g} to {:.2g}.".format(
            *baseline.on_new_data
        )
    if baseline.gain_without_luck <= 0:
        return f"{sentence}, all of which may be luck."
    is_lucky = baseline.gain_without_luck < baseline.gain
    return sentence + f", or {baseline.gain_without_luck:.2g} without luck" * is_lucky + "."


def on_widening(summary: Summary) -> Iterator[str]:
    if summary.widen:
        ends = [f"{printable(name)} ({end} end)" for name, end in summary.widen.items()]
        yield f"Widen if you can, as the values still improve there: {listed(ends, MOST_LISTED)}."


def on_knee(summary: Summary, knee: Setting, names: Sequence[str]) -> Iterator[str]:
    if all(end.values == knee.values for end in summary.ends):
        yield "One trial is the best in every objective."
        return
    yield "The knee is the best compromise."
    others = [
        pair for pair in zip(names, summary.ends, strict=True) if pair[1].values != knee.values
    ]
    for name, end in others[:2]:
        changes: dict[str, list[str]] = {"gives up": [], "gains": []}
        for what, way, own, theirs in zip(
            names, summary.directions, knee.values, end.values, strict=True
        ):
            if own != theirs:
                verb = "gains" if (own < theirs) == (way == "minimize") else "gives up"
                changes[verb].append(f"{abs(own - theirs):.3g} in {what}")
        trade = " and ".join(f"{verb} {listed(own, 2)}" for verb, own in changes.items() if own)
        yield f"Against the best {name}, it {trade}."


def remarks(summary: Summary) -> Iterator[str]:
    found = summary._findings
    if summary.n_complete < summary.n_trials:
        yield _on_states(summary)
    yield from map(_on_zone, found.failure_zones)
    yield from map(_on_switch, found.switches)
    if found.n_ties:
        yield f"{found.n_ties:,} settings tie for the best value."
    if found.shift:
        first, size = found.shift
        change = f"{'rose' if size > 0 else 'fell'} by {abs(size):.2g}"
        yield f"The results {change} at trial {first}, so earlier ones do not compare."
    if found.advice_trials:
        first, last = found.advice_trials
        yield f"The parameters changed, so the advice rests on trials {first} to {last}."
    yield from (_on_other(own, summary.tolerance) for own in found.as_good[:2])
    if found.uneven_seconds:
        times = " to ".join(map(time_text, found.uneven_seconds))
        yield f'Trials took {times}. If your budget is time, use ROISampler(cost="duration").'
    if found.may_be_overfitted and not summary.on_new_data:
        yield "This holds for tuning data. For new data, report each fold and return the mean."


def _on_states(summary: Summary) -> str:
    counts = {**summary.counts, "waiting": summary.n_trials - sum(summary.counts.values())}
    has_limits = summary._findings.has_constraints or counts["infeasible"]
    names = {"complete": "complete and feasible"} if has_limits else {}
    states = ", ".join(f"{n:,} {names.get(state, state)}" for state, n in counts.items() if n)
    n_infinite = counts["complete"] - summary.n_complete
    infinite = f" Of the complete, {n_infinite:,} gave an infinite value." * (n_infinite > 0)
    return f"Trials: {states}.{infinite}"


def _on_zone(zone: FailureZone) -> str:
    did = _OUTCOMES[zone.outcome]
    if not zone.bounds:
        return f"No single parameter sets apart the trials that {did}."
    place = " or ".join(f"{printable(name)} {how} {shown(at, 3)}" for name, how, at in zone.bounds)
    return (
        f"Where {place}, {zone.n_such_inside:,} of {zone.n_inside:,} trials {did}; "
        f"elsewhere {zone.n_such_outside:,} of {zone.n_outside:,}."
    )


def branch_name(switch: Switch, branch: Branch) -> str:
    return shown(branch.choice) if switch.is_choice else ("without it", "with it")[branch.choice]


def _on_switch(switch: Switch) -> str:
    bests = [
        f"{branch_name(switch, own)} "
        f"{'no result' if own.best_value is None else shown(own.best_value, 6)} "
        f"({counted(own.n_trials, 'trial')})"
        for own in switch.branches
    ]
    return f"Best by {printable(switch.param)}: {listed(bests, MOST_LISTED + 2)}."


def _on_other(other: AsGood, tolerance: float | None) -> str:
    value = to_within(other.value, tolerance)
    if other.expected_value is not None:
        value = f"expected {shown(other.expected_value)} (it ran {value})"
    times = " in " + " instead of ".join(map(time_text, other.seconds)) if other.seconds else ""
    changes = [f"{printable(name)}={shown(own, 3)}" for name, own in other.changes.items()]
    return f"As good{times}: trial {other.number}, {value}, with {listed(changes, _MOST_BRIEF)}."
