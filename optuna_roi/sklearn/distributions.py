"""What scikit-learn's and Optuna's searches take for one parameter, as an Optuna distribution."""

from __future__ import annotations

import inspect
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from scipy.stats import rv_continuous, rv_discrete

from optuna_roi.core.limits import check_limit

# A distribution with tails is searched without this share at each end.
_TAIL = 0.002
# One that can only be drawn from is searched among so many draws.
_DRAWS = 64
_PLAIN = (bool, int, float, str, type(None))


class Parameter:
    """A study stores plain values, so any other is stored by a label, from ``by_label``."""

    def __init__(
        self, distribution: BaseDistribution, by_label: Mapping[Any, Any] | None = None
    ) -> None:
        self.distribution, self.by_label = distribution, by_label or {}

    def value(self, stored: Any) -> Any:
        return self.by_label.get(stored, stored)

    def stored(self, value: Any) -> list[Any]:
        """How the value is stored, or nothing if it cannot be drawn."""
        own, value = self.distribution, _plain(value)
        if isinstance(own, CategoricalDistribution):
            return [label for label in own.choices if _is_same(self.value(label), value)][:1]
        assert isinstance(own, FloatDistribution | IntDistribution)
        # To scikit-learn, 1 may mean one feature where 1.0 means all.
        is_kind = isinstance(value, int | type(own.low))
        if not is_kind or isinstance(value, bool) or not own.low <= value <= own.high:
            return []
        steps = (value - own.low) / own.step if own.step else 0
        return [type(own.low)(value)] if math.isclose(steps, round(steps), abs_tol=1e-8) else []

    def nearest(self, value: Any) -> list[Any]:
        """As ``stored``, but a number moves to the nearest one that can be drawn."""
        own, value = self.distribution, _plain(value)
        if (stored := self.stored(value)) or type(value) not in (int, float) or not value >= 0:
            return stored  # A negative number is often a code, as for no limit.
        if isinstance(own, CategoricalDistribution):
            numbers = [label for label in own.choices if type(label) is type(value)]
            return sorted(numbers, key=lambda number: abs(number - value))[:1]
        assert isinstance(own, FloatDistribution | IntDistribution)
        # A study's samplers stay off the ends of a real range, where an estimator may fail.
        inset = 0 if own.step or own.log else _TAIL * (own.high - own.low)
        return self.stored(min(max(value, own.low + inset), own.high - inset))

    @property
    def size(self) -> float:
        own = self.distribution
        if isinstance(own, CategoricalDistribution):
            return len(own.choices)
        assert isinstance(own, FloatDistribution | IntDistribution)
        if own.step is None:
            return 1 if own.single() else math.inf
        return round((own.high - own.low) / own.step) + 1


def parameter_of(name: str, given: Any, seed: int) -> Parameter:
    if isinstance(given, CategoricalDistribution):
        return _of_values(given.choices)
    if isinstance(given, FloatDistribution | IntDistribution):
        if not math.isfinite(given.high - given.low):
            raise ValueError(f"The distribution of {name!r} must have finite ends: {given}.")
        return Parameter(given)
    if hasattr(given, "rvs"):
        try:
            return _of_random_variable(given, seed)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(
                f"The distribution of {name!r} cannot be drawn from: {error}"
            ) from error
    if isinstance(given, str | bytes | Mapping) or not hasattr(given, "__len__"):
        raise TypeError(
            f"{name!r} needs a list of values, or a distribution of SciPy or Optuna, not "
            f"{given!r:.80}. Put a single value in a list."
        )
    if not len(given):
        raise ValueError(f"The list of values for {name!r} is empty.")
    if isinstance(given, range):
        ends = sorted([given[0], given[-1]])
        return Parameter(IntDistribution(ends[0], ends[1], step=abs(given.step)))
    check_limit("choices in all", len(given))
    return _of_values(sorted(given, key=repr) if isinstance(given, set | frozenset) else given)


def _of_random_variable(given: Any, seed: int) -> Parameter:
    family = getattr(given, "dist", given)
    if hasattr(family, "xk"):
        return _of_values((family.xk + given.support()[0] - family.xk[0])[family.pk > 0])
    if not isinstance(family, rv_continuous | rv_discrete):
        draws = np.random.RandomState(seed)
        return _of_values([given.rvs(random_state=draws) for _ in range(_DRAWS)])
    is_flat = family.name in ("uniform", "loguniform", "reciprocal", "randint")
    with np.errstate(all="ignore"):
        low, high = map(float, given.support() if is_flat else given.ppf([_TAIL, 1 - _TAIL]))
        median = float(given.median())
    if not math.isfinite(high - low):
        raise ValueError("its arguments are not valid.")
    # On the scale on which its median is nearer to the middle.
    is_log = 0 < low < high and abs(math.log(median / low, high / low) - 0.5) < abs(
        (median - low) / (high - low) - 0.5
    )
    if isinstance(family, rv_discrete):
        return Parameter(IntDistribution(int(low), int(high), log=is_log and not is_flat))
    return Parameter(FloatDistribution(low, high, log=is_log))


def _of_values(values: Iterable[Any]) -> Parameter:
    plain = [*map(_plain, values)]
    distinct = [
        *{(type(own), own if type(own) in _PLAIN else id(own)): own for own in plain}.values()
    ]
    # Optuna takes 1, 1.0 and True for one choice.
    n_equal = Counter(own for own in distinct if type(own) in _PLAIN)
    by_label: dict[Any, Any] = {}
    n_alike = Counter(own for own in distinct if isinstance(own, str))
    for own in distinct:
        if type(own) in _PLAIN and n_equal[own] == 1 and own == own:
            by_label[own] = own
        else:
            n_alike[label := _label(own)] += 1
            by_label[label if n_alike[label] == 1 else f"{label} #{n_alike[label]}"] = own
    return Parameter(CategoricalDistribution(list(by_label)), by_label)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _label(value: Any) -> str:
    """The same in every process, so that a stored study can be continued."""
    text = value.__name__ if inspect.isroutine(value) else " ".join(repr(value).split())
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, Real) and isinstance(second, Real):
        is_ambiguous = first == 1 or isinstance(first, bool) or isinstance(second, bool)
        return first == second and not (is_ambiguous and type(first) is not type(second))
    if type(first) is not type(second):
        return False
    if hasattr(first, "get_params") and not inspect.isclass(first):
        return _is_same(first.get_params(deep=False), second.get_params(deep=False))
    if isinstance(first, Mapping):
        return first.keys() == second.keys() and all(_is_same(first[k], second[k]) for k in first)
    if isinstance(first, Sequence | np.ndarray) and not isinstance(first, str):
        return len(first) == len(second) and all(map(_is_same, first, second))
    return first is second or (isinstance(first, str) and first == second)
