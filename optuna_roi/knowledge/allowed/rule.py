"""The user's function, asked of the parameters that a point's trial is expected to end with."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.knowledge.allowed.structure import Share, Structure
from optuna_roi.trials.axes import Axis

Allowed = Callable[[dict[str, Any]], bool]


class _NotAskedYet(KeyError):
    pass


class _InUserFunction(Exception):
    """Carries an exception past the search, which would take some for a model's breakdown."""


@contextlib.contextmanager
def passing_on() -> Iterator[None]:
    """Let what the user's function raised within reach the user as it was."""
    try:
        yield
    except _InUserFunction as carrier:
        error = carrier.args[0]
        raise error from error.__cause__


class _Partial(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        raise _NotAskedYet(name)


def verdict(allowed: Allowed, params: Mapping[str, Any]) -> bool | None:
    """None if the function looks up a parameter that the objective may still ask for."""
    try:
        return bool(allowed(_Partial(params)))
    except _NotAskedYet:
        return None


def refuses(allowed: Allowed, params: Mapping[Any, Any]) -> bool:
    """Of parameters that the function may not have been written for: too few, or earlier ones."""
    named = {str(name): value for name, value in params.items()}
    try:
        return not allowed(dict(named))
    except Exception:
        # An error that these parameters cause comes again. Any other is the user's to see.
        try:
            allowed(named)
        except Exception:
            return False
        raise


def breaks(allowed: Allowed, trial: FrozenTrial) -> bool:
    return trial.state == TrialState.COMPLETE and refuses(allowed, trial.params)


class _Watched(_Partial):
    """Notes what a function reads."""

    def __init__(self, params: Mapping[str, Any]) -> None:
        super().__init__(params)
        self.names_read, self.was_listed = set[Any](), False

    def __getattribute__(self, name: str) -> Any:
        if name in ("keys", "values", "items"):
            self.was_listed = True
        return super().__getattribute__(name)

    def __iter__(self) -> Iterator[str]:
        self.was_listed = True
        return super().__iter__()

    def __contains__(self, name: object) -> bool:
        self.names_read.add(name)
        return super().__contains__(name)

    def __getitem__(self, name: str) -> Any:
        self.names_read.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.names_read.add(name)
        return super().get(name, default)


class Rule:
    """The function on points. The ``fixed`` values are not the sampler's to choose."""

    def __init__(
        self,
        allowed: Allowed,
        axes: Mapping[str, Axis],
        structure: Structure,
        fixed: Mapping[str, Any],
        dependent_names: frozenset[str] = frozenset(),
    ) -> None:
        self.allowed, self.axes, self.structure, self.fixed = allowed, axes, structure, fixed
        self.is_enqueued, self._dependent_names = bool(fixed), dependent_names
        self._error_settings: dict[str, Any] = dict(np.geterr())
        structure.learn()

    def chosen(self, point: np.ndarray) -> dict[str, Any]:
        """A position on an axis that depends on others is a share of the range to come."""
        return {
            name: Share(place) if name in self._dependent_names else axis.decode(place)
            for (name, axis), place in zip(self.axes.items(), point.tolist(), strict=True)
            if place == place
        }

    def forecast(
        self, chosen: Mapping[str, Any], so_far: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        return self.structure.forecast({**chosen, **self.fixed}, so_far or {}, self.axes).params

    def __call__(self, point: np.ndarray) -> bool:
        return self._passes(_Partial(self.forecast(self.chosen(point))))

    def is_sure_of(self, point: np.ndarray) -> bool:
        """Whether an allowed point stays so without the parameters that may not come."""
        forecast = self.structure.forecast({**self.chosen(point), **self.fixed}, {}, self.axes)
        params, unsure = forecast.params, self.structure.doubtful_names(forecast)
        sure = {name: value for name, value in params.items() if name not in unsure}
        return not unsure or self._passes(_Partial(sure))

    def reads(self, point: np.ndarray) -> tuple[set[str], bool]:
        """The names that the function looks for there, and whether it goes through them all."""
        self._passes(watched := _Watched(self.forecast(self.chosen(point))))
        return watched.names_read, watched.was_listed

    def _passes(self, params: _Partial) -> bool:
        try:
            # The models run with stricter settings than the user's function was written for.
            with np.errstate(**self._error_settings):
                return bool(self.allowed(params))
        except _NotAskedYet:
            return True
        except Exception as error:
            raise _InUserFunction(error) from None
