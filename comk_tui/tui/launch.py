"""The `comk-tui` command."""

import argparse
import gc
import os
import sys
from pathlib import Path

from comk_tui import __version__
from comk_tui.process import limit_blas_threads


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="comk-tui",
        description="Start, watch and browse comk's experiments. Press ? for the keys.",
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(), help="where experiment files and ./runs are"
    )
    parser.add_argument("--no-mouse", action="store_true", help="leave the mouse to the terminal")
    parser.add_argument("--version", action="version", version=f"comk {__version__}")
    options = parser.parse_args()
    if not (sys.stdin.isatty() and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        parser.exit(2, "comk-tui needs a terminal. Without one, use: comk run fit_sigma\n")
    try:
        os.chdir(options.folder)
    except OSError as error:
        parser.error(f"{options.folder}: {error.strerror}")
    limit_blas_threads()

    gc.disable()  # what is imported lives for good, so searching it for garbage only costs time
    from comk_tui.tui.app import ComkApp
    from comk_tui.tui.terminal import guard_input

    guard_input()
    app = ComkApp()
    gc.freeze()
    gc.enable()
    app.run(mouse=not options.no_mouse)
    # Not sys.exit, which would wait for the explorer's thread to finish what nobody will see.
    sys.stdout.flush()
    os._exit(app.return_code or 0)


if __name__ == "__main__":
    main()
