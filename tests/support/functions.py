"""Objectives for ``minimize`` that other processes can import."""

import os
import time
from pathlib import Path

import numpy as np

from optuna_roi import Strategy

BOX = [(-5, 5)] * 2
QUICK = Strategy(model_trials=0)


def bowl(x, center=1.3, floor=0.0):
    return float(((x - center) ** 2).sum()) + floor


def uneven(x):
    """Results come back out of order."""
    time.sleep(0.01 * (os.urandom(1)[0] % 3))
    return bowl(x) + np.sin(3 * x).sum()


def logged(x, folder, fails_beyond=np.inf):
    if x[0] > fails_beyond:
        raise ZeroDivisionError("too far")
    with (Path(folder) / str(os.getpid())).open("a") as file:
        file.write(f"{bowl(x)!r}\n")
    time.sleep(0.01)
    return bowl(x)


def logged_values(folder):
    return [float(line) for path in Path(folder).iterdir() for line in path.read_text().split()]


class Spy:
    def __init__(self, function=bowl):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        value = self.function(x)
        self.points.append(x.copy())
        self.values.append(value)
        return value
