"""Starting and stopping runs that other processes carry out."""

import subprocess
import sys
import time
from collections.abc import Sequence

from comk_tui.errors import ComkError
from comk_tui.results.folder import RunFolder

_START_SECONDS = 120
_STOP_SECONDS = 15


def detach(folders: Sequence[RunFolder], options: Sequence[str] = ()) -> None:
    """Resume these in turn, in a process that outlives the terminal. Returns once it owns them."""
    before = [folder.progress().get("claim") for folder in folders]
    paths = [str(folder.path.absolute()) for folder in folders]
    with folders[0].log_file.open("ab") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "comk_tui", "resume", "--quiet", *options, *paths],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            start_new_session=True,
        )
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        ended = process.poll() is not None
        claims = [folder.progress().get("claim") for folder in folders]
        if all(new != old for new, old in zip(claims, before, strict=True)):
            return
        if ended:
            break
        time.sleep(0.05)
    raise ComkError(f"the detached process did not start; see {folders[0].log_file}")


def cancel(folder: RunFolder) -> str:
    """Ask through the folder, so that it works from any host. Returns the status afterwards."""
    if (status := folder.status()) != "running":
        raise ComkError(f"{folder.path} is not running: it is {status}")
    try:
        folder.cancel_file.touch()
    except OSError as error:
        raise ComkError(f"cannot write in {folder.path}: {error.strerror}") from None
    deadline = time.monotonic() + _STOP_SECONDS
    while (status := folder.status()) == "running":
        if time.monotonic() > deadline:
            raise ComkError(f"{folder.path} has been asked to stop, but has not done so yet")
        time.sleep(0.05)
    return status
