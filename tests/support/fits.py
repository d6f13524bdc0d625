"""A small fit with one solution."""

import numpy as np

TIMES = np.linspace(0, 5, 40)
DATA = 2 * np.exp(-0.7 * TIMES) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))
BOX = [0, 0], [9, 9]


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - DATA


def decay_slopes(x):
    return np.transpose([np.exp(-x[1] * TIMES), -x[0] * TIMES * np.exp(-x[1] * TIMES)])


class Counted:
    def __init__(self, function):
        self.function, self.count = function, 0

    def __call__(self, *args, **kwargs):
        self.count += 1
        return self.function(*args, **kwargs)
