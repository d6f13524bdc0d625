"""What the command says when it cannot go on. No message repeats what could be a password."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable

from optuna_roi.results.text.wording import printable

_LONGEST_MESSAGE = 2000
# Credentials before an @, a query, or a list of keywords, however badly the rest is typed.
_SECRET = re.compile(r":.*@|\?.*=|(pass\w*|pwd)\s*=|^[\w+]{2,}:/.*:", re.IGNORECASE | re.DOTALL)


class UserError(Exception):
    """Its message is all that the user needs."""


def may_hold_password(text: str) -> bool:
    return bool(_SECRET.search(text))


def root_cause(error: BaseException) -> BaseException:
    """Optuna wraps every error of a database in one about a commit."""
    while error.__cause__ is not None:
        error = error.__cause__
    return error


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def without_secrets(message: str, arguments: Iterable[str]) -> str:
    """A URL can stray into any argument's place, and messages quote arguments."""
    secrets = [own for own in arguments if may_hold_password(own)]
    secrets += [own.partition("=")[2] for own in secrets if own.startswith("--") and "=" in own]
    secrets += [own[2:] for own in secrets if re.match(r"-\w.", own)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(repr(secret)[1:-1], "<URL>").replace(secret, "<URL>")
    return message


def tell(message: str) -> None:
    print(f"optuna-roi: {printable(message, _LONGEST_MESSAGE)}", file=sys.stderr)
