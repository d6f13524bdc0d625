"""The chart of ``plot_allocation``."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from optuna.study import Study
from optuna.trial import TrialState

from optuna_roi.results.optima import Region, get_regions
from optuna_roi.visualization._chart import Areas, Axis, Chart, Layer, Lines, Markers, Panel, Symbol
from optuna_roi.visualization._colours import (
    GREY,
    INK,
    Group,
    colour_groups,
    engine_groups,
    region_name,
)
from optuna_roi.visualization._generators import generators_chart
from optuna_roi_adapters.toolkit import check_option

_TITLE = "Allocation of trials"
_MOST_WINDOWS = 60
_SHORTEST_WINDOW = 10
_SYMBOLS: dict[str, Symbol] = {
    "founded": "ring",
    "converged": "star",
    "merged": "diamond",
    "outrun": "triangle",
    "stalled": "square",
}


def allocation_chart(study: Study, by: str) -> Chart:
    check_option("by", by, "region", "engine", "generator")
    if by == "generator":
        return generators_chart(study)
    regions = get_regions(study)
    if not regions:
        return Chart(_TITLE, "ROISampler has founded no region in this study yet.")
    groups = engine_groups(regions) if by == "engine" else colour_groups(regions)
    trials = study.get_trials(deepcopy=False)
    started = [trial.number for trial in trials if trial.state != TrialState.WAITING]
    end = started[-1] + 1
    window = max(_SHORTEST_WINDOW, math.ceil(end / _MOST_WINDOWS))
    edges = np.append(np.arange(0, end, window), end)
    limits = (0, 1.01 * end)
    percent = {share / 100: f"{share}%" for share in range(0, 101, 25)}
    shares = Panel(
        Axis(limits=limits),
        Axis("Share of trials", (0, 1), ticks=percent),
        _share_layers(regions, groups, started, edges, stacks_groups=by == "engine"),
    )
    numbers = {float(r.number): str(r.number) for r in regions} if len(regions) <= 12 else None
    margin = max(0.7, 0.03 * len(regions))
    lives = Panel(
        Axis("Trial", limits),
        Axis("Region", (-margin, len(regions) - 1 + margin), ticks=numbers),
        _life_layers(regions, groups, end),
    )
    note = f"Shares are counted over windows of {window:,} trials."
    return Chart(_TITLE, note, [shares, lives], shares_x=True, size=(800, 620))


def _share_layers(
    regions: Sequence[Region],
    groups: Sequence[Group],
    started: Sequence[int],
    edges: np.ndarray,
    *,
    stacks_groups: bool,
) -> list[Layer]:
    """Each region has a band, or each group."""
    totals = np.histogram(started, edges)[0]
    counts = np.array([np.histogram(region.trial_numbers, edges)[0] for region in regions])
    members = [[region.number for region in group.regions] for group in groups]
    if stacks_groups:
        counts = np.array([counts[own].sum(axis=0) for own in members])
        members = [[index] for index in range(len(groups))]
    # Row 0 is the floor, row 1 tops the trials of no region, and row n + 2 tops band n.
    stack = np.vstack([np.zeros_like(totals), totals - counts.sum(axis=0), counts])
    levels = stack.cumsum(axis=0) / np.maximum(totals, 1)

    def band(row: int) -> np.ndarray:
        used = np.flatnonzero(stack[row])
        start, stop = used[0], used[-1] + 1
        x = edges[start : stop + 1].repeat(2)[1:-1]
        low, high = levels[row - 1 : row + 1, start:stop].repeat(2, axis=1)
        return np.column_stack([[*x, *x[::-1]], [*high, *low[::-1]]])

    layers: list[Layer] = [Areas("no region", GREY, [band(1)])] if stack[1].any() else []
    for group, own in zip(groups, members, strict=True):
        layers.append(Areas(group.name, group.colour, [band(index + 2) for index in own]))
    return layers


def _life_layers(regions: Sequence[Region], groups: Sequence[Group], end: int) -> list[Layer]:
    is_crowded = len(regions) > 40
    layers: list[Layer] = []
    for group in groups:
        paths = [
            np.array([(r.trial_numbers[0], r.number), (r.ended_at or end, r.number)])
            for r in group.regions
        ]
        layers.append(Lines(group.name, group.colour, paths, width=2 if is_crowded else 4))
    events = defaultdict(list)
    for region in regions:
        events["founded"].append((region.trial_numbers[0], region))
        if region.ended_at is not None:
            events[region.status].append((region.ended_at, region))
    for event, moments in events.items():
        markers = Markers(
            event,
            INK,
            np.array([(number, region.number) for number, region in moments]),
            _SYMBOLS.get(event, "cross"),
            size=3 if is_crowded else 8,
            hover=[
                f"{region_name(region)}\n{event} at trial {number}\n"
                f"{len(region.trial_numbers):,} trials in all"
                for number, region in moments
            ],
        )
        layers.append(markers)
    return layers
