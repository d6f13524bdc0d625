"""Animate the regions on Himmelblau's function, which has four minima.

Usage: python examples/animate_regions.py regions.gif
"""

import argparse
import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import optuna
from PIL import Image

from optuna_roi import ROISampler
from optuna_roi.visualization.matplotlib import plot_regions


def himmelblau(x: float | np.ndarray, y: float | np.ndarray) -> float | np.ndarray:
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def objective(trial: optuna.Trial) -> float:
    return float(himmelblau(trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)))


def draw_frame(study: optuna.Study) -> Image.Image:
    axes = plot_regions(study)
    x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 150), np.linspace(*axes.get_ylim(), 150))
    axes.contour(x, y, himmelblau(x, y), np.geomspace(3, 600, 9), colors="0.85", zorder=0)
    axes.grid(False)

    # A fixed layout keeps the landscape still while the legend grows.
    figure = plt.gcf()
    figure.set_layout_engine("none")
    figure.set_size_inches(6.8, 5)
    figure.suptitle(f"Himmelblau's function after {len(study.trials)} trials", x=0.42)
    axes.set_position((0.09, 0.1, 0.64, 0.81))

    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    plt.close(figure)
    return Image.open(picture).convert("RGB")


def main() -> None:
    parser = argparse.ArgumentParser(description="Animate the regions on Himmelblau's function.")
    parser.add_argument("path", type=Path, help="the GIF to write")
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--frames", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    plt.switch_backend("agg")
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=ROISampler(goal="all_optima", seed=options.seed))
    frames = []
    # Early trials change the picture most, so they get more of the frames.
    for total in np.linspace(3, options.trials**0.5, options.frames) ** 2:
        study.optimize(objective, n_trials=round(total) - len(study.trials))
        frames.append(draw_frame(study))

    # With one palette for all frames, the file stores only what changes.
    palette = frames[-1].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [250] * len(rest) + [3000]
    first.save(options.path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    main()
