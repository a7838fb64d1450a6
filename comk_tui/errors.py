"""The errors that users see, and help in wording them."""

import difflib
import importlib
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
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
    """A module that an optional part of comk needs, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        message = f'this needs {module}, from the extra "{extra}": run {_install_command(extra)}'
        if module == "antimony":  # there are machines for which it is not built
            message += "; or save the model as SBML, which is read without it"
        raise InputError(message) from None


def _install_command(extra: str) -> str:
    """The command that adds an extra to the very environment that this runs in.

    An installer takes the name of a package that is installed for that package, wherever it came
    from, and fetches only what the extra adds.
    """
    from importlib import metadata

    python, wanted = shlex.quote(sys.executable), f'"comk-tui[{extra}]"'
    try:
        installer = metadata.distribution("comk-tui").read_text("INSTALLER") or ""
    except metadata.PackageNotFoundError:  # a checkout on the path
        checkout = shlex.quote(f"{Path(__file__).parent.parent}[{extra}]")
        return f"{python} -m pip install --editable {checkout}"
    if installer.strip() == "uv":  # whose environments have no pip
        return f"uv pip install --python {python} {wanted}"
    if Path(sys.prefix, "pipx_metadata.json").exists():
        return f"pipx runpip {shlex.quote(Path(sys.prefix).name)} install {wanted}"
    return f"{python} -m pip install {wanted}"
