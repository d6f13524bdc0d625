"""Users' names and numbers as short pieces of text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

# In a table or a plot. The objects hold the rest.
MOST_PARAMETERS = 12
_LONGEST, _GAP = 60, "..."


def printable(value: Any, most: int = _LONGEST) -> str:
    """On one line, and with no character that a terminal would act on."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
    return _shortened(text, most, most // 2)


def shown(value: Any, digits: int = 4) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(value)


def to_within(value: float, tolerance: float | None, least: int = 6) -> str:
    """With enough digits that rounding stays well below the tolerance."""
    ratio = abs(value) / tolerance if tolerance else 0.0
    digits = 2 + int(math.log10(ratio)) if 1 < ratio < math.inf else 0
    return shown(value, min(max(digits, least), 17))


def with_error(value: float, error: float, sign: str = "+/-") -> str:
    return f"{to_within(value, error, 4)} {sign} {error:.2g}"


def interval_text(low: float, high: float) -> str:
    return " to ".join(to_within(end, high - low, 2) for end in (low, high))


def has_own_name(study_name: str) -> bool:
    """Optuna makes one up for a study that was given none."""
    return not re.fullmatch(r"no-name-[0-9a-f-]{36}", study_name)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Sequence[str], most: int) -> str:
    rest = [f"and {len(items) - most:,} more"] * (len(items) > most)
    return ", ".join([*items[:most], *rest])


def told_apart(names: Sequence[Any], most: int) -> list[str]:
    """Each cut to ``most`` characters, unless it could then be taken for another."""
    whole = [whole_name(name) for name in names]
    return [apart_from(whole, name, most) for name in whole]


def whole_name(name: Any) -> str:
    return printable(name, 10 * _LONGEST)


def apart_from(names: Iterable[str], name: str, most: int) -> str:
    if len(name) <= most:
        return name
    others = [other for other in names if other != name]
    for n_leading in range(most - len(_GAP) + 1):
        start, gap, end = _shortened(name, most, n_leading).partition(_GAP)
        if gap and not any(own.startswith(start) and own.endswith(end) for own in others):
            return start + gap + end
    return name


def _shortened(text: str, most: int, n_leading: int) -> str:
    n_trailing = most - n_leading - len(_GAP)
    return text if len(text) <= most else text[:n_leading] + _GAP + text[len(text) - n_trailing :]


def time_text(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"
