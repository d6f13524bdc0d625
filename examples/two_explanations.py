"""Fit a drug's level in the blood, and draw the two explanations that fit equally well.

Usage: python examples/two_explanations.py [picture.png]

The data are serum levels of tetracycline after one oral dose (Wagner, 1967), as given by Bates and
Watts, Nonlinear Regression Analysis and Its Applications, 1988.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from optuna_roi import least_squares

HOURS = np.array([1, 2, 3, 4, 6, 8, 10, 12, 16])
LEVELS = np.array([0.7, 1.2, 1.4, 1.4, 1.1, 0.8, 0.6, 0.5, 0.3])
NAMES = "absorption (1/h)", "elimination (1/h)", "dose per volume", "delay (h)"


def level(parameters: np.ndarray, hours: np.ndarray) -> np.ndarray:
    absorption, elimination, dose, delay = parameters
    time = (hours - delay).clip(min=0)
    passage = np.exp(-elimination * time) - np.exp(-absorption * time)
    with np.errstate(invalid="ignore", divide="ignore"):  # Equal rates give NaN, which is avoided.
        return dose * absorption / (absorption - elimination) * passage


result = least_squares(
    lambda parameters: level(parameters, HOURS) - LEVELS, bounds=(0, [3, 3, 30, 1]), rng=0
)
print(result.message)
for name, values, error in zip(NAMES, result.xl.T, result.stderr, strict=True):
    others = "".join(f", or {value:.3f}" for value in values[1:])
    print(f"{name:18} {values[0]:.3f} +/- {error:.3f}{others}")

figure = Figure(figsize=(9, 3.6), layout="constrained")
blood, gut = figure.subplots(1, 2, sharex=True)
hours = np.linspace(0, 17, 300)
for solution, style in zip(result.xl, ("-", "--"), strict=True):
    absorption, elimination, _, delay = solution
    label = f"absorbed at {absorption:.2f}/h, eliminated at {elimination:.2f}/h"
    blood.plot(hours, level(solution, hours), style, linewidth=2.5, label=label)
    gut.plot(hours, 100 * np.exp(-absorption * (hours - delay).clip(min=0)), style, linewidth=2.5)
blood.plot(HOURS, LEVELS, "ko", label="measured")
blood.set(title="Both fit the blood alike", xlabel="Hours", ylabel="Serum level (µg/ml)")
gut.set(title="They differ where nobody measured", xlabel="Hours", ylabel="Not yet absorbed (%)")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
picture = sys.argv[1] if len(sys.argv) > 1 else "two-explanations.png"
figure.savefig(picture, dpi=100)
print(f"Both are drawn in {picture}")
