"""The [cluster] table. Its values go into a shell script, so none may hold a command."""

import re
import shlex
from typing import Annotated, Any

from pydantic import Field

from comk_tui.errors import InputError, shorten
from comk_tui.schema import Table, Whole, one_of, parsed_by

# A directive is a comment to the shell, so only a line break could make it run. Still, it may hold
# just what batch systems use: file patterns (%j, $JOB_ID), node lists and expressions of features.
_DIRECTIVE = r"""-(?:[\w .=@:/+,%~*?!^'"()\[\]{}-]|\$(?=\{?\w)|(?<! )[|&](?=\S))+"""


def _checked(value: Any, pattern: str, example: str) -> str:
    if not isinstance(value, str) or not re.fullmatch(pattern, value.strip(), re.ASCII):
        raise InputError(f"must look like {example!r}, not {shorten(repr(value))}")
    return value.strip()


def _matching(pattern: str, example: str) -> Any:
    return parsed_by(lambda value: _checked(value, pattern, example))


def _directive(value: Any) -> str:
    directive = _checked(value, _DIRECTIVE, "--output=logs/%j.out")
    try:
        words = shlex.split(directive)
    except ValueError:
        raise InputError(f"has a quotation mark that is not closed: {shorten(directive)}") from None
    if any(word.startswith("--wr") for word in words):  # sbatch takes abbreviations
        raise InputError("cannot be --wrap, which would run a command in place of the worker")
    return directive


_Word = Annotated[str, _matching(r"[\w./][\w.@:/+,-]*", "short-2")]


class ClusterTable(Table):
    """Batch jobs to start. Each is one worker with a thread for each core.

    What is left out comes from the site's dask-jobqueue configuration, if that has it.
    """

    type: Annotated[str, one_of("batch system", "slurm", "pbs", "sge")]
    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    cores: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    memory: Annotated[str, _matching(r"(\d+\.?\d*|\.\d+) ?[kKMGT]i?B", "4GB")] | None = None
    walltime: Annotated[str, _matching(r"(\d+-)?\d+(:\d\d){1,2}", "01:00:00")] | None = None
    queue: _Word | None = None
    account: _Word | None = None
    directives: list[Annotated[str, parsed_by(_directive)]] = Field(default_factory=list)
    parallel_environment: _Word = "smp"  # how SGE is asked for several cores
    python: _Word | None = None
    interface: _Word | None = None
    host: _Word | None = None
