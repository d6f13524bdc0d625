"""Colours for regions, the same in every picture of a study."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from optuna_roi.results.optima import Region
from optuna_roi.results.text.wording import counted

INK = "#222222"
GREY = "#b4b4b4"
STRONG = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#bcbd22", "#17becf", "#393b79"),
)
_PALE = ("#aec7e8", "#ffcf9e", "#b5e3ab", "#ffb3b1", "#d2c2df", "#e3e3a6", "#b2e1ea")


class Group(NamedTuple):
    name: str
    colour: str
    regions: list[Region]
    is_featured: bool


def colour_groups(regions: Sequence[Region]) -> list[Group]:
    """The regions with most trials get a colour and a name each; the others share pale colours."""
    by_size = sorted(regions, key=lambda region: -len(region.trial_numbers))
    featured, others = (
        sorted(part, key=lambda region: region.number)
        for part in (by_size[: len(STRONG)], by_size[len(STRONG) :])
    )
    sharing = defaultdict(list)
    for index, region in enumerate(others):
        sharing[_PALE[index % len(_PALE)]].append(region)
    groups = [
        Group(f"other regions ({len(others)})", colour, members, is_featured=False)
        for colour, members in sharing.items()
    ]
    # Where all have the usual engine, the legend need not repeat it.
    names_engines = any(region.engine != "cma" for region in regions)
    for region, colour in zip(featured, STRONG, strict=False):
        groups.append(Group(region_name(region, names_engines), colour, [region], is_featured=True))
    return groups


def engine_groups(regions: Sequence[Region]) -> list[Group]:
    members = defaultdict(list)
    for region in regions:
        members[region.engine or "unknown engine"].append(region)
    groups = []
    for (engine, own), colour in zip(members.items(), itertools.cycle(STRONG)):
        count = sum(len(region.trial_numbers) for region in own)
        name = f"{engine}: {counted(count, 'trial')}"
        groups.append(Group(name, colour, own, is_featured=True))
    return groups


def region_name(region: Region, names_engine: bool = True) -> str:
    engine = f", {region.engine}" if names_engine and region.engine else ""
    return f"region {region.number} ({region.kind}{engine})"
