"""Makes runs/ and record.json with the released code, commit d897502.

    git worktree add ../released d897502
    PYTHONPATH=../released:. python -P -m tests.released.make

They stand for what users have on disk. When a test fails on them, mend the code, not the data.
"""

import contextlib
import hashlib
import json
import runpy
import shutil
import signal
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import comk_tui
from comk_tui.runner import execution, workers
from tests.released import surface
from tests.released.surface import FINISHED, HERE, INPUTS, RECORD, RUNS, comk

MACHINE = {"host": "host", "system": "Linux", "cpu": "cpu"}


def make_interrupted_run():
    """Stop a run by SIGTERM, at a moment when it has both finished and unfinished tasks."""
    submit = workers.Threads.submit

    def signal_within_the_third_task(self, task, index, state):
        if index == 2 and state is not None:
            signal.raise_signal(signal.SIGTERM)
        return submit(self, task, index, state)

    with (
        mock.patch.object(workers.Threads, "submit", signal_within_the_third_task),
        mock.patch.object(workers, "_SLICE_SECONDS", 0),  # so that even a small task is cut
    ):
        comk("run", INPUTS / "interrupted.toml", "--out", "interrupted", "--workers", 1, code=143)
    assert {np.load(path)["_progress"][0] for path in Path("interrupted/tasks").iterdir()} == {0, 1}


def make_runs():
    """Run every input, and keep some of the folders. Returns the outputs of all."""
    names = sorted(path.stem for path in INPUTS.glob("*.toml") if path.stem != "interrupted")
    with (
        mock.patch("socket.gethostname", return_value=MACHINE["host"]),
        mock.patch.object(execution, "describe_machine", return_value=MACHINE),
    ):
        make_interrupted_run()
        for name in names:
            comk("run", INPUTS / f"{name}.toml", "--out", name, "--workers", 1)
    shutil.rmtree(RUNS, ignore_errors=True)
    for name in (*FINISHED, "interrupted"):
        progress = Path(name, "progress.json")
        progress.write_text(json.dumps(json.loads(progress.read_text()) | {"pid": 1}, indent=1))
        shutil.copytree(name, RUNS / name)
    return {name: surface.outputs(name) for name in names}


def exported_tables(name):
    """The SHA-256 of each table as CSV."""
    comk("export", name, "--tables", f"csv/{name}")
    files = sorted(Path("csv", name).iterdir())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def main():
    if Path(comk_tui.__file__).with_name("identity.py").exists():
        raise SystemExit("this is not the released comk; put that first on PYTHONPATH")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        record = {
            "outputs": make_runs(),
            "csv": {name: exported_tables(name) for name in FINISHED},
            "api": comk_tui.__all__,
            "commands": surface.commands(),
            "file_keys": surface.file_keys(),
            "names": surface.names(),
            "json_keys": surface.json_keys(),
            "exit_codes": surface.exit_codes(),
        }
        runpy.run_path(str(HERE / "script.py"))
    RECORD.write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()
