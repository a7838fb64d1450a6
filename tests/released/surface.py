"""What users' files and scripts depend on, read from whichever comk is on the path.

`make.py` records this for the release, and the tests compare today's with that record.
"""

import contextlib
import gc
import io
import json
import re
import signal
import sys
import typing
from pathlib import Path
from unittest import mock

import typer
from pydantic import BaseModel

from comk_tui.cli import app
from comk_tui.kinds import kind_names, load_kind
from comk_tui.model import toml_reader
from comk_tui.model.library import builtin_models
from comk_tui.results.folder import RunFolder
from comk_tui.runner import checkpoints, job
from comk_tui.runner.library import shipped_experiments

HERE = Path(__file__).parent
INPUTS, RUNS, RECORD = HERE / "inputs", HERE / "runs", HERE / "record.json"
FINISHED = ("ode", "ssa", "fit", "sweep", "sbml")


class Done(typing.NamedTuple):
    code: int
    stdout: str
    stderr: str

    def json(self):
        return json.loads(self.stdout)


def comk(*arguments, code=0):
    """The command's real entry point, in this process. `code=None` accepts any exit code."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["comk", *map(str, arguments)]),
        mock.patch("os._exit") as leave,
        mock.patch.object(gc, "set_threshold"),
        mock.patch.object(app, "limit_blas_threads"),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        app.main()
    done = Done(leave.call_args.args[0], stdout.getvalue(), stderr.getvalue())
    assert code in (None, done.code), done
    return done


@contextlib.contextmanager
def signalled_after_a_task(number=signal.SIGTERM):
    """Signal this process as soon as a run has saved a finished task."""
    save = checkpoints.Checkpoints.save

    def save_then_signal(self, key, index, piece):
        save(self, key, index, piece)
        if piece.finished:
            signal.raise_signal(number)

    with mock.patch.object(checkpoints.Checkpoints, "save", save_then_signal):
        yield


def commands():
    """Each command's flags, and its arguments by position."""

    def spellings(command):
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        return [f"argument {n}{'...' * (p.nargs < 0)}" for n, p in enumerate(arguments, 1)] + [
            flag if p.is_flag else f"{flag} VALUE" for p in options for flag in p.opts
        ]

    group = typer.main.get_command(app.app)
    return {name: spellings(c) for name, c in {"comk": group, **group.commands}.items()}


def _keys(annotation, prefix=""):
    """Dotted keys, with a mark on those that may be left out."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + name + " (optional)" * (not field.is_required())
            yield from _keys(field.annotation, f"{prefix}{name}.")
    for inner in typing.get_args(annotation):
        yield from _keys(inner, prefix)


def file_keys():
    tables = {f"kind {name}": load_kind(name).Settings for name in kind_names()}
    tables |= {
        "model": toml_reader._ModelFile,
        "cluster": job.ClusterTable,
        "expect": job.Expectation,
    }
    return {name: sorted(set(_keys(table))) for name, table in tables.items()}


def names():
    return {"models": builtin_models(), "experiments": list(shipped_experiments())}


def outputs(folder):
    """A run's result keys, with `*` for a place in a list, its plots, and its tables' columns."""
    result = RunFolder(Path(folder)).result()
    return {
        "results": sorted({re.sub(r"\.\d+(?=\.|$)", ".*", key) for key in result.flat()}),
        "plots": [plot.name for plot in result.plots],
        **{f"table {name}": list(table) for name, table in result.tables.items()},
    }


def json_keys():
    """Of what each command prints with --json, and of the summary file."""
    ode = INPUTS / "ode.toml"
    printed = {
        "run": comk("run", ode, "--out", "json/run", "--json"),
        "resume": comk("resume", "json/run", "--json"),
        "show": comk("show", "json/run", "--json"),
        "list": comk("list", "json", "--json"),
        "check": comk("check", ode, "--json"),
        "model": comk("model", INPUTS / "models/gene.toml", "--json"),
    }
    summary = json.loads(Path("json/run/summary.json").read_text())
    return {name: list(done.json()) for name, done in printed.items()} | {"summary": list(summary)}


def exit_codes():
    ode, long = INPUTS / "ode.toml", INPUTS / "interrupted.toml"
    explosion = "--set", "max_count=45", "--set", "time.end=50"
    situations = {
        "done": ("run", ode, "--out", "taken"),
        "an expectation is not met": ("run", ode, "--set", "parameters.decay=1"),
        "a run fails": ("run", long, *explosion, "--set", "parameters.make=400", "--out", "failed"),
        "showing a failed run": ("show", "failed"),
        "exporting a failed run": ("export", "failed", "--tables", "csv"),
        "cancelling a finished run": ("cancel", "taken"),
        "the folder is taken": ("run", ode, "--out", "taken"),
        "an unknown key": ("run", ode, "--set", "no_such_key=1"),
        "an unknown flag": ("run", ode, "--no-such-flag"),
        "an unknown run": ("show", "no_such_run"),
        "an unknown table": ("export", "taken", "--table", "no_such_table"),
        "checking a valid file": ("check", ode),
        "checking an invalid file": ("check", ode, "--set", "time.end=-1"),
        "the version": ("--version",),
    }
    codes = {name: comk(*words, code=None).code for name, words in situations.items()}
    for number in (signal.SIGINT, signal.SIGTERM):
        with signalled_after_a_task(number):
            codes[number.name] = comk("run", long, "--workers", 1, code=None).code
    return codes
