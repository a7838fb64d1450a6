"""Getting a model's description from `reader`, a part at a time."""

import json
import subprocess
import sys
from collections.abc import Iterator
from typing import Any


class ReaderProcess:
    """It starts at once. Going through its parts blocks, so that belongs in a worker thread."""

    def __init__(self, reference: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "comk_tui.tui.model.reader", reference],
            stdin=subprocess.PIPE,  # the reader ends when this closes, however the interface ends
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )

    def parts(self) -> Iterator[dict[str, Any]]:
        """If the reader fails, the last is named "failure", and has its last words."""
        last_words = ""
        with self._process as process:
            for line in process.stdout or ():
                if line.startswith('{"part"') and line.endswith("}\n"):
                    yield json.loads(line)
                else:
                    last_words = line.strip() or last_words
            if code := process.wait():
                yield {"part": "failure", "error": last_words or f"exit code {code}"}

    def stop(self) -> None:
        self._process.kill()
