"""The small JSON record that each of our trials carries. docs/format.md describes it."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeGuard

from optuna.trial import FrozenTrial

from optuna_roi.core.engines import LONGEST_NAME
from optuna_roi.core.messages import EXPLORER, EXPLORER_KEY, FATES, KINDS, ArmKey, Label
from optuna_roi.core.settings import Settings
from optuna_roi.trials.storage import RECORD_KEY
from optuna_roi_adapters.registry import first_names

FORMAT_VERSION = 5
# How many trials back a record tells which were unfinished; its last bit stands for all older.
_MASK_BITS = 128
# Before version 3 a letter told who made a point, and for some the explorer's level did.
_OLD_LETTERS = {
    "e": "engine",
    "b": "engine",
    "q": "polynomial",
    "t": "acquisition",
    "p": "valley_probe",
}
_OLD_EXPLORERS = {(0, "e"): "design", (1, "e"): "crossover", (2, "p"): "screening"}


class Record(NamedTuple):
    method: int
    label: Label
    # Whether much of the space cost more than any trial so far.
    is_held_back: bool = False


def method_tag(settings: Settings) -> int:
    """Tells our records from those of another engine or strategy, whose tickets mean nothing."""
    return _tag(settings.engines.family, settings.strategy.founding)


def _tag(family: str, founding: str) -> int:
    return zlib.crc32(f"{family} {founding}".encode()) % 65536


# Before version 4 only the tag told the engine.
_OLD_ENGINES = {
    _tag(kind, founding): name
    for kind, name in first_names().items()
    for founding in ("explore", "recluster", "none")
}


def mask_of(ages: Iterable[int]) -> int:
    """A bit for each earlier trial, given by how many numbers it lies back."""
    return sum({1 << (min(age, _MASK_BITS) - 1) for age in ages})


def is_in_mask(age: int, mask: int) -> bool:
    return bool(mask >> (min(age, _MASK_BITS) - 1) & 1)


def encode_record(number: int, record: Record, unfinished: int = 0) -> dict[str, Any]:
    label, ticket = record.label, record.label.tickets[0]
    stored = {
        "v": FORMAT_VERSION,
        "n": number,
        "m": record.method,
        "a": list(label.arm),
        "t": None if ticket is None else int(ticket),
        "by": label.generator,
    }
    if label.engine is not None:
        stored["e"] = label.engine
    if label.endings:
        stored["end"] = [[*key, fate] for key, fate in label.endings]
    if record.is_held_back:
        stored["c"] = 1
    if unfinished:
        stored["w"] = f"{unfinished:x}"
    return stored


def read_record(trial: FrozenTrial) -> Record | None:
    """None if the record is missing, damaged, too new, or copied from another trial."""
    raw: Any = trial.system_attrs.get(RECORD_KEY)
    match raw:
        case {"v": version, "n": number, "m": int(method), "a": arm, "t": ticket, "by": str(by)}:
            pass
        case _:
            return None
    key, endings = _arm_key(arm), _endings(raw.get("end", []))
    is_sound = (
        version in range(1, FORMAT_VERSION + 1)
        and number == trial.number
        and (re.fullmatch("[a-z_]{2,32}", by) if version >= 3 else by in _OLD_LETTERS)
        and (ticket is None or _is_index(ticket))
    )
    if not is_sound or key is None or endings is None:
        return None
    if version < 3 and key.kind == EXPLORER:
        key, by = EXPLORER_KEY, _OLD_EXPLORERS.get((key.level, by), by)
    if (key, by) == (EXPLORER_KEY, "mutation"):  # How twins were once stored.
        by = "twin"
    engine = raw.get("e") if version >= 4 else _OLD_ENGINES.get(method)
    name = engine[:LONGEST_NAME] if isinstance(engine, str) else None
    label = Label(key, [ticket], _OLD_LETTERS.get(by, by), endings, name)
    return Record(method, label, is_held_back=raw.get("c") == 1)


def read_unfinished(trial: FrozenTrial) -> int | None:
    """The mask of the trials that were unfinished as this one chose its point, if it is known."""
    match trial.system_attrs.get(RECORD_KEY):
        case {"v": 2 | 3 | 4 | 5, "n": trial.number, **rest}:
            mask = rest.get("w", "0")
            if isinstance(mask, str) and re.fullmatch("[0-9a-f]+", mask):
                return int(mask, 16)
    return None


def newer_version(trial: FrozenTrial) -> int | None:
    match trial.system_attrs.get(RECORD_KEY):
        case {"v": int(version)} if version > FORMAT_VERSION:
            return version
    return None


def _is_index(value: object) -> TypeGuard[int]:
    return type(value) is int and 0 <= value < 2**53


def _arm_key(stored: object) -> ArmKey | None:
    match stored:
        case [str(kind), root, level] if kind in KINDS and _is_index(root) and _is_index(level):
            return ArmKey(kind, root, level)
    return None


def _endings(stored: object) -> list[tuple[ArmKey, str]] | None:
    if not isinstance(stored, list):
        return None
    endings = []
    for ending in stored:
        match ending:
            case [*arm, fate] if fate in FATES and (key := _arm_key(arm)):
                endings.append((key, fate))
            case _:
                return None
    return endings
