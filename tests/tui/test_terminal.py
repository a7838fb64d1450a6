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

from comk_tui.results.folder import RunFolder
from tests.support import wait_until, write_experiment

TUI = [sys.executable, "-m", "comk_tui.tui.launch"]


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
        """What was written before a pause of this length."""
        new = b""
        with contextlib.suppress(OSError):
            while select.select([self.line], [], [], seconds)[0] and (
                chunk := os.read(self.line, 1 << 16)
            ):
                new += chunk
        self.written += new
        return new

    def sees(self, text):
        wait_until(lambda: self.read() is not None and text.encode() in self.written)

    def types(self, keys, then_sees):
        self.written = b""
        os.write(self.line, keys)
        self.sees(then_sees)

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self.line)


def test_a_run_survives_the_interface_and_is_found_again():
    write_experiment("cells.toml", "comk", kind="ssa", cells=256, time={"end": "300 h"})
    with contextlib.closing(Terminal()) as terminal:
        terminal.sees("cells.toml")
        terminal.types(b"r", "running")
        # Clicks in the legacy encoding: beyond column 95 it is not UTF-8, and below, it looks like
        # keys.
        terminal.types(b"\x1b[M \xe9\xff\x1b[M ky?", "Next plot")
    (run,) = RunFolder.all_in(Path("runs"))
    wait_until(lambda: run.status() != "running")

    with contextlib.closing(Terminal()) as terminal:
        terminal.sees("cells.toml")
        terminal.types(b"2", "done")
        terminal.read(1.5)
        assert terminal.read(2.5) == b""  # idle, through two polls of the folder
        terminal.types(b"\r", "One cell: exact simulation")
        terminal.read(1.5)
        assert terminal.read(1.5) == b""
        os.write(terminal.line, b"q")
        wait_until(lambda: terminal.read() is not None and terminal.process.poll() == 0)


def test_a_plain_terminal_gets_ascii_and_no_colours():
    with contextlib.closing(Terminal(LANG="C", TERM="xterm", NO_COLOR="1")) as terminal:
        terminal.sees("fit_sigma")
        terminal.types(b"3", "Saddle")
        assert terminal.written.isascii()
        terminal.types(b"?", "Raise the parameter")
        assert terminal.written.isascii()
        assert not re.search(rb"[34]8;[25];", terminal.written)


def test_the_first_screen_needs_nothing_heavy():
    script = "import sys, comk_tui.tui.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "sympy", "scipy", "matplotlib", "pydantic"} & set(loaded)


def test_without_a_terminal_it_points_to_comk_run():
    done = subprocess.run(TUI, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "comk run" in done.stderr
