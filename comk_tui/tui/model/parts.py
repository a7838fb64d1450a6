"""Getting a model's description from `reader`, without ever waiting for it."""

import asyncio
import contextlib
import json
import sys
from collections.abc import Callable
from subprocess import PIPE
from typing import Any

_LONGEST_PART = 2**30  # bytes


async def read_parts(reference: str, take: Callable[[dict[str, Any]], None]) -> str:
    """Hand over each part as it comes, and return why the reader failed, if it did.

    Cancelling this ends the reader.
    """
    command = [sys.executable, "-P", "-m", "comk_tui.tui.model.reader", reference]
    try:
        reader = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=PIPE, limit=_LONGEST_PART
        )
    except OSError as error:
        return str(error)
    assert reader.stdin
    assert reader.stdout
    assert reader.stderr
    complaints = asyncio.create_task(reader.stderr.read())
    try:
        async for line in reader.stdout:
            if line.startswith(b'{"part"') and line.endswith(b"\n"):  # libraries may print too
                take(json.loads(line))
        code, said = await reader.wait(), (await complaints).decode(errors="replace")
        return (said.strip().rpartition("\n")[2] or f"exit code {code}") if code else ""
    finally:
        complaints.cancel()
        reader.stdin.close()
        if reader.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                reader.kill()
            await reader.wait()
