"""Driving the application through Textual's pilot, and reading its screen."""

import asyncio
import functools
import inspect
import os
import time
from pathlib import Path

from comk_tui.plots.canvas import Look
from comk_tui.tui.app import ComkApp


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def screen(self):
        return "\n".join(
            strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()
        )

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def replace(self, text):
        """Type over what an input holds."""
        await self.press("end", "ctrl+u", *text)

    async def until(self, condition):
        deadline = time.monotonic() + 40
        await self.pilot.pause()
        while not condition():
            assert time.monotonic() < deadline, self.screen
            await self.pilot.pause(0.05)

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.screen for text in texts))

    def matches_snapshot(self, name):
        """Run with UPDATE_SNAPSHOTS=1 after a change that is meant."""
        path = Path(__file__).with_name("snapshots") / f"{name}.txt"
        if os.environ.get("UPDATE_SNAPSHOTS"):
            path.write_text(self.screen + "\n", encoding="utf-8")
        return self.screen + "\n" == path.read_text(encoding="utf-8")


def drive(flow, size=(80, 24), look=None):
    async def session():
        async with ComkApp(look or Look()).run_test(size=size) as pilot:
            await flow(User(pilot))

    asyncio.run(session())


def driven(test):
    """Makes a test of `async def test(user, *fixtures)`."""

    @functools.wraps(test)
    def run(**fixtures):
        drive(lambda user: test(user, **fixtures))

    signature = inspect.signature(test)
    run.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    return run
