"""The `comk` commands that the interface runs. They block, so they belong in worker threads."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w

from comk_tui.errors import ComkError
from comk_tui.results.folder import RunFolder


def comk(*arguments: str | Path) -> str:
    """What the command printed. In a session of its own, it outlives a lost connection."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", "comk_tui", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        start_new_session=True,
    )
    if done.returncode:
        raise ComkError(
            done.stderr.rpartition("error: ")[2].strip() or f"exit code {done.returncode}"
        )
    return done.stdout


def start(file: Path) -> RunFolder:
    return RunFolder(
        Path(json.loads(comk("run", file.absolute(), "--detach", "--json"))["run_dir"])
    )


def start_document(name: str, document: dict[str, object]) -> RunFolder:
    """The document's model must not depend on where the file is."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{name}.toml")
        file.write_text(tomli_w.dumps(document), encoding="utf-8")
        try:
            return start(file)
        except ComkError as error:
            raise ComkError(str(error).removeprefix(f"{file}: ")) from None
