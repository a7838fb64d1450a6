"""The real `comk-tui`, in a pseudo-terminal."""

import contextlib
import os
import pty
import re
import select
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from comk_tui.results.folder import RunFolder
from tests.support import wait_until
from tests.tui.driver import PATIENCE

TUI = [sys.executable, "-m", "comk_tui.tui.launch"]

# As sitecustomize.py, this keeps a run from ending for as long as the file `hold` exists.
HOLD = """
import os, sys, time

def hold(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("summary.json"):
        while os.path.exists(os.environ["HOLD"]):
            time.sleep(0.05)

sys.addaudithook(hold)
"""


class Terminal:
    def __init__(self, command=TUI, **environment):
        self.line, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("LC_ALL", "NO_COLOR", "COLORTERM")
        }
        settings = inherited | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | environment
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        self.process = subprocess.Popen(command, env=settings, start_new_session=True, **streams)
        os.close(theirs)
        self.written = b""

    def read(self, seconds=0.05):
        """What is written next, or nothing if the terminal is silent for this long."""
        new = b""
        with contextlib.suppress(OSError):
            if select.select([self.line], [], [], seconds)[0]:
                new = os.read(self.line, 1 << 16)
        self.written += new
        return new

    def sees(self, text):
        wait_until(lambda: self.read() is not None and text.encode() in self.written, PATIENCE)

    def falls_silent(self, seconds):
        """A screen that is redrawn at every poll of the folder never does."""
        wait_until(lambda: not self.read(seconds), PATIENCE)

    def types(self, keys, then_sees):
        self.written = b""
        os.write(self.line, keys)
        self.sees(then_sees)

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self.line)


@pytest.fixture
def hold(tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text(HOLD)
    (file := tmp_path / "hold").touch()
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    yield {"PYTHONPATH": path, "HOLD": str(file)}
    file.unlink(missing_ok=True)


def test_a_run_survives_the_interface_and_is_found_again(small, hold):
    with contextlib.closing(Terminal(**hold)) as terminal:
        terminal.sees("small.toml")
        terminal.types(b"r", "running")
        # Clicks in the legacy encoding: beyond column 95 it is not UTF-8, and below, it looks like
        # keys.
        terminal.types(b"\x1b[M \xe9\xff\x1b[M ky?", "Cancel the run")
    (run,) = RunFolder.all_in(Path("runs"))
    assert run.status() == "running"
    assert not run.cancel_file.exists()
    Path(hold["HOLD"]).unlink()
    wait_until(lambda: run.status() != "running", PATIENCE)

    with contextlib.closing(Terminal()) as terminal:
        terminal.sees("small.toml")
        terminal.types(b"2", "done")
        terminal.falls_silent(2.5)  # through two polls of the folder
        terminal.types(b"\r", "Rate equations at level full")
        terminal.falls_silent(1.5)
        os.write(terminal.line, b"q")
        wait_until(lambda: terminal.read() is not None and terminal.process.poll() == 0, PATIENCE)


def test_a_plain_terminal_gets_ascii_and_no_colours(runs):
    with contextlib.closing(Terminal(LANG="C", TERM="xterm", NO_COLOR="1")) as terminal:
        terminal.sees("fit_sigma")
        terminal.types(b"2", "loud")
        assert terminal.written.isascii()
        terminal.types(b"\r", "per bin")
        assert terminal.written.isascii()
        assert not re.search(rb"[34]8;[25];", terminal.written)
        terminal.types(b"?", "Pan, or move the cursor")  # whose keys are arrows
        assert terminal.written.isascii()
        assert not re.search(rb"[34]8;[25];", terminal.written)


def test_no_color_leaves_even_a_rich_terminal_its_own_colours(small):
    with contextlib.closing(Terminal(NO_COLOR="1", COLORTERM="truecolor")) as terminal:
        terminal.sees("small.toml")
        assert not re.search(rb"[\[;]([34][0-8]|9[0-7])[;m]", terminal.written)


def test_it_exits_when_its_terminal_closes_though_sighup_is_ignored(small):
    command = ["sh", "-c", 'trap "" HUP; exec "$@"', "sh", *TUI]
    with contextlib.closing(Terminal(command)) as terminal:
        terminal.sees("small.toml")
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), terminal.line)  # which closes the terminal
        assert terminal.process.wait(PATIENCE) == 128 + signal.SIGHUP


def test_the_first_screen_needs_nothing_heavy():
    script = "import sys, comk_tui.tui.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "sympy", "scipy", "matplotlib", "pydantic"} & set(loaded)


def test_without_a_terminal_it_points_to_comk_run():
    done = subprocess.run(TUI, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "comk run" in done.stderr
