"""Earlier commits of this project as rivals. This module must not import NumPy."""

from __future__ import annotations

import io
import subprocess
import zipfile
from pathlib import Path

_REPOSITORY = Path(__file__).parents[1]


def check_out(revision: str, folder: Path) -> list[str]:
    """Unpack the packages of a commit, and return the paths from which they import."""
    command = ["git", "archive", "--format=zip", "--end-of-options", revision]
    done = subprocess.run(
        [*command, "optuna_roi", "adapters"], cwd=_REPOSITORY, capture_output=True
    )
    if done.returncode:
        raise ValueError(f"cannot read commit {revision}: {done.stderr.decode().strip()}")
    zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)
    return [str(folder), str(folder / "adapters")]
