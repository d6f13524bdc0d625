"""Find the 18 global minima of Shubert's function with no Optuna in the loop."""

import numpy as np

from optuna_roi import Strategy, minimize

TERMS = np.arange(1, 6)


def shubert(points: np.ndarray) -> np.ndarray:
    return (TERMS * np.cos((TERMS + 1) * points[..., None] + TERMS)).sum(axis=-1).prod(axis=-1)


def main() -> None:
    result = minimize(
        shubert,
        [(-10, 10)] * 2,
        max_evals=50_000,
        goal="all_optima",
        strategy=Strategy(model_trials=0),  # a model costs far more than this function
        vectorized=True,
        seed=0,
    )
    print(f"{len(result.xl)} global minima of {result.fun:.4f} in {result.nfev} evaluations")


if __name__ == "__main__":
    main()
