"""Reading a journal file, also after an editor or a killed writer has had it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from optuna.storages import JournalStorage

from optuna_roi.command.errors import UserError, tell
from optuna_roi.command.joints import Entry, first_joint


def is_journal(start: bytes) -> bool:
    return '"op_code"' in start.decode(json.detect_encoding(start), "replace")


def read_journal(path: Path) -> JournalStorage:
    content = path.read_bytes()
    backend: Any = _Lines(content.decode(json.detect_encoding(content), "replace"))
    try:
        storage = JournalStorage(backend)
        joint = first_joint(backend.entries)
    # Optuna checks no entry, so a wrong one can raise anything.
    except Exception as error:
        raise UserError(f"line {backend.line_number} of {path} is damaged") from error
    if joint is not None:
        raise UserError(
            f"{path} is several journals joined, and the second begins at line {joint}. "
            "Their trials' ids clash, so pass each journal by itself"
        )
    return storage


class _Lines:
    """A backend that gives its entries once. Optuna's own wants every line just as it wrote it."""

    def __init__(self, text: str) -> None:
        self._lines = text.rstrip("\0 \t\r\n").split("\n")
        self.line_number = 0
        self.entries: list[Entry] = []

    def read_logs(self, log_number_from: int) -> Iterator[dict[str, Any]]:
        while self.line_number < len(self._lines):
            # Journals that were joined have a byte-order mark each.
            line = self._lines[self.line_number].strip("\ufeff \t\r")
            self.line_number += 1
            if "\ufffd" in line:
                raise ValueError("The line has bytes that are no text.")
            try:
                entries = [json.loads(line)] if line else []
            except json.JSONDecodeError:
                if not 1 < self.line_number == len(self._lines):
                    raise
                # A writer is at work or was killed, and all that came before is sound.
                tell(f"the last line, {self.line_number}, is cut short or damaged, and left out")
                return
            self.entries += (Entry.of(self.line_number, own) for own in entries)
            yield from entries
