"""The command's arguments, and what it prints."""

from __future__ import annotations

import argparse
import functools
import io
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from optuna_roi import __version__
from optuna_roi.command.errors import UserError, tell, without_secrets
from optuna_roi.core.limits import TooLarge
from optuna_roi.results.summarize import summarize
from optuna_roi.results.text.wording import printable

# As a shell reports an interrupt.
_INTERRUPTED = 130
_LONGEST_PATH = 4096


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    try:
        args = _parse(words)
        if args.tolerance is not None and not args.tolerance >= 0:
            raise UserError(f"--tolerance must be at least 0, not {args.tolerance}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _print(args.run(args))
    except (UserError, TooLarge) as error:
        tell(without_secrets(str(error), words))
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _parser(words)
    try:
        args, extras = parser.parse_known_args(words)
    finally:
        _print("", end="")  # The help may be waiting in the buffer.
    if extras:
        # An option of another program may come with a password, so only names are repeated.
        names = [found[0] for own in extras if (found := re.match(r"--[\w-]+|-\w", own))]
        parser.error(f"unknown option {names[0]}" if names else "too many arguments")
    return args


class _Parser(argparse.ArgumentParser):
    def __init__(self, words: Sequence[str], **options: Any) -> None:
        super().__init__(**options)
        self._words = words

    def error(self, message: str) -> NoReturn:
        super().error(without_secrets(message, self._words))


def _parser(words: Sequence[str]) -> _Parser:
    parser = _Parser(words, prog="optuna-roi", description="Report on a stored study.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser_class: Any = functools.partial(_Parser, words)
    commands = parser.add_subparsers(dest="command", required=True, parser_class=parser_class)

    def add_command(name: str, about: str, run: Any) -> Any:
        command = commands.add_parser(name, help=about, description=about)
        command.set_defaults(run=run)
        add = command.add_argument
        add("storage", metavar="STORAGE", help="a storage URL, a SQLite file or a journal file")
        add("study", metavar="STUDY", nargs="?", help="its name; not needed if there is only one")
        add("--tolerance", type=float, help="how much worse than an optimum still counts as good")
        return add

    about = "print a study's optima, their safe ranges, and the ranges to widen"
    add = add_command("summary", about, _summary)
    add("--json", action="store_true", help="print everything, as JSON")
    add = add_command("report", "write one HTML file with the summary and its plots", _report)
    add("-o", "--output", default="study.html", metavar="FILE", help="default: %(default)s")
    return parser


def _summary(args: argparse.Namespace) -> str:
    from optuna_roi.command.storages import load_study

    summary = summarize(load_study(args.storage, args.study), tolerance=args.tolerance)
    return json.dumps(summary.to_dict(), indent=2) if args.json else str(summary)


def _report(args: argparse.Namespace) -> str:
    from optuna_roi.command.storages import file_of, load_study
    from optuna_roi.visualization import write_report

    source, output = file_of(args.storage), os.path.expanduser(args.output)
    if source and os.path.exists(output) and source.samefile(output):
        raise UserError(f"{args.output} is the storage itself; name another file with -o")
    study = load_study(args.storage, args.study)
    try:
        write_report(study, output, tolerance=args.tolerance)
    except ImportError as error:
        raise UserError(str(error)) from error
    except OSError as error:
        raise UserError(f"cannot write {args.output}: {error.strerror}") from error
    return f"Wrote {printable(args.output, _LONGEST_PATH)}"


def _print(text: str, end: str = "\n") -> None:
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print(text, end=end, flush=True)
    except OSError as error:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # A reader such as head has had enough.
            raise UserError(f"cannot print: {error.strerror}") from error
