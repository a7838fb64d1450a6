"""The errors that users see, and help in wording them."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class ComkError(Exception):
    """A failure whose message is all that the user needs."""

    exit_code = 1


class RunError(ComkError):
    """The input was valid, but the computation could not finish."""


class OutageError(ComkError):
    """The disk or the cluster failed, not the experiment. The run can be resumed."""


class InputError(ComkError):
    """Bad input. The message says what is wrong and how to mend it."""

    exit_code = 2

    def __init__(self, message: str, key: str | None = None, file: str | None = None) -> None:
        super().__init__(message)
        self.message, self.key, self.file = message, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)


@contextmanager
def located(key: str | None = None, file: str | None = None) -> Iterator[None]:
    """Give input errors raised inside a key and a file, unless they know their own."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.key, error.file = error.key or key, file
        raise


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the complaint about a name that is not known, with the likeliest mend."""
    names = list(known)
    complaint = f"unknown {what} {shorten(name)!r}"
    # Another case and swapped letters come first: difflib would rank k4 above k14 for k41.
    close = (
        [other for other in names if other.lower() == name.lower()]
        or [other for other in names if sorted(other.lower()) == sorted(name.lower())]
        or difflib.get_close_matches(name, names, n=1)
    )
    if close:
        return f"{complaint}; did you mean {close[0]!r}?"
    if not names:
        return f"{complaint}; there are none"
    return f"{complaint}; choose from {shorten(', '.join(names), 200)}"


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def require_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        message = (
            f'this needs the extra "{extra}": in comk\'s checkout, run pip install ".[{extra}]"'
        )
        raise InputError(message) from None
