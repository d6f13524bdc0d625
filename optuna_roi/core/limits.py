"""The largest problems that we take. Past these, a run would stall or fill the memory."""

from __future__ import annotations

# CMA-ES and the summary grow with the square of the parameters, the models with the objectives.
# A step by the residuals grows with the cube.
_LIMITS = {
    "parameters": 2_000,
    "parameters with residuals": 200,
    "choices in all": 200_000,
    "objectives": 100,
    "workers": 1_024,
}


class TooLarge(ValueError):
    pass


def check_limit(what: str, count: int) -> None:
    if count > _LIMITS[what]:
        raise TooLarge(f"optuna-roi takes up to {_LIMITS[what]:,} {what}, not {count:,} or more.")
