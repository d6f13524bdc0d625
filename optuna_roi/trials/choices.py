"""Knowing a choice again, whatever storage or study it has passed through."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

# Two values have no order to exploit.
_LEAST_ORDERED = 3
_PLAIN = (str, int, float, bool)


def choice_key(choice: Any) -> Hashable:
    """Equal for choices that Optuna takes for one, such as 1 and 1.0, or that JSON does."""
    if choice is None or (type(choice) in _PLAIN and choice == choice):
        return choice
    if isinstance(choice, list | tuple):
        return "list", *map(choice_key, choice)
    if isinstance(choice, dict):
        return "dict", frozenset((str(key), choice_key(value)) for key, value in choice.items())
    if isinstance(choice, Real) and choice != choice:
        return ("nan",)
    try:
        hash(choice)
    except TypeError:
        return "unhashable", repr(choice)
    return choice


def distinct_choices(choices: Iterable[Any]) -> dict[Hashable, Any]:
    """The first choice for each key; in order of size if they are a scale."""
    distinct: dict[Hashable, Any] = {}
    for choice in choices:
        distinct.setdefault(choice_key(choice), choice)
    if is_scale(list(distinct.values())):
        return dict(sorted(distinct.items(), key=lambda item: item[1]))
    return distinct


def is_scale(choices: list[Any]) -> bool:
    """Numbers in a list, such as batch sizes, nearly always mean more and less of something."""
    # NaN alone differs from itself.
    return len(choices) >= _LEAST_ORDERED and all(
        isinstance(choice, Real) and choice == choice for choice in choices
    )
