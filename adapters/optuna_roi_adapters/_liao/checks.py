"""Checks of the settings' fields, beyond those in ``_common``."""

from __future__ import annotations

from numbers import Real


def check_between(name: str, value: object, low: float = 0, high: float = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}.")


def check_option(name: str, value: object, *options: object) -> None:
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
