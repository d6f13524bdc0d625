"""Trials that a reader can pick among, each with its settings as code to copy."""

from __future__ import annotations

import base64
import gzip
import json
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial

from optuna_roi.results.text.wording import printable

# A search of scikit-learn's kind records these of every trial, and none is a setting.
_SCORES = re.compile(r"(split\d+|mean|std)_(test|train)_.+|(mean|std)_(fit|score)_time")
_MOST_ATTRIBUTES = 50


class Picker(NamedTuple):
    """``entries`` are packed, since a front may have thousands. ``code`` is that of the first."""

    prompt: str
    code: str
    entries: str
    first: int


def picker(prompt: str, labelled: Sequence[tuple[str, FrozenTrial]], first: int = 0) -> Picker:
    entries = [(trial.number, label, code_of(trial)) for label, trial in labelled]
    packed = base64.b64encode(gzip.compress(json.dumps(entries).encode(), 6, mtime=0))
    return Picker(prompt, entries[first][2], packed.decode(), first)


def numeric_attributes(trial: FrozenTrial) -> dict[str, Any]:
    """Such as the rounds at which a training stopped early. Text may be private, and stays out."""
    numbers = [
        (name, value)
        for name, value in trial.user_attrs.items()
        if isinstance(value, Real) and not _SCORES.fullmatch(str(name))
    ]
    return dict(numbers[:_MOST_ATTRIBUTES])


def code_of(trial: FrozenTrial) -> str:
    """With every digit, so that it repeats the trial."""
    code, attributes = _assignment("params", trial.params), numeric_attributes(trial)
    return f"{code}\n{_assignment('user_attrs', attributes)}" if attributes else code


def _assignment(variable: str, values: Mapping[str, Any]) -> str:
    lines = [f"    {_literal(name)}: {_literal(value)},\n" for name, value in values.items()]
    return f"{variable} = {{\n{''.join(lines)}}}"


def _literal(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else f"float('{value}')"
    text = repr(value)
    return printable(text, 10 * len(text))
