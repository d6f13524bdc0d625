"""Writing a file so that a failure leaves the earlier one whole."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from pathlib import Path

# By these the reports of every release are known.
_DOCTYPE, _SIGNATURE = b"<!DOCTYPE html>", b"<footer>Written by optuna-roi"


def checked_target(path: str | os.PathLike[str]) -> Path:
    """Says what is wrong with a path before the work is done."""
    target = Path(os.path.expanduser(path))
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, "A report needs a file's name, not a folder's", path)
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(target.parent))
    if target.is_file():
        _check_replaceable(target)
    return target


def _check_replaceable(target: Path) -> None:
    """A slip of the hand must cost no file but an earlier report."""
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only", str(target))
    with target.open("rb") as file:
        start = file.read(len(_DOCTYPE))
        is_report = start == _DOCTYPE and _SIGNATURE in file.read()
    if start and not is_report:
        message = "The file is no report of optuna-roi; name another, or delete it first"
        raise FileExistsError(errno.EEXIST, message, str(target))


def save(text: str, target: Path) -> None:
    content = text.encode()
    if target.exists() and not target.is_file():  # A pipe or a device must stay what it is.
        target.write_bytes(content)
        return
    target = target.resolve()
    spare = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with spare.open("xb") as file:
            if target.exists():
                shutil.copymode(target, spare)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        spare.replace(target)
    finally:
        spare.unlink(missing_ok=True)
