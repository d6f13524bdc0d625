"""The command's arguments, and what it prints."""

from __future__ import annotations

import argparse
import json
import sys
import warnings
from collections.abc import Sequence

from optuna_roi.command.storages import LONGEST_ERROR, UserError, load_study
from optuna_roi.results.summarize import summarize
from optuna_roi.results.text.wording import printable


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="optuna-roi", description="Report on a stored study.")
    about = "print a study's optima, their safe ranges, and the ranges to widen"
    commands = parser.add_subparsers(dest="command", required=True)
    add = commands.add_parser("summary", help=about, description=about).add_argument
    add("storage", metavar="STORAGE", help="a storage URL, a SQLite file or a journal file")
    add("study", metavar="STUDY", nargs="?", help="its name; not needed if there is only one")
    add("--tolerance", type=float, help="how much worse than an optimum still counts as good")
    add("--json", action="store_true", help="print everything, as JSON")
    args = parser.parse_args(argv)
    try:
        if args.tolerance is not None and not args.tolerance >= 0:
            raise UserError(f"--tolerance must be at least 0, not {args.tolerance}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            study = load_study(args.storage, args.study)
    except UserError as error:
        print(f"optuna-roi: {printable(error, 4 * LONGEST_ERROR)}", file=sys.stderr)
        return 1
    summary = summarize(study, tolerance=args.tolerance)
    text = json.dumps(summary.to_dict(), indent=2) if args.json else str(summary)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0
