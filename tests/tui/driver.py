"""Driving the application, and reading its screen. It waits for conditions, never for the clock."""

import asyncio
import functools
import gc
import inspect
import os
import time
from pathlib import Path

from textual.events import Key, Paste
from textual.keys import key_to_character

from comk_tui.plots.canvas import Look
from comk_tui.tui.app import ComkApp

PATIENCE = 180  # seconds, which only a test that fails waits for


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def screen(self):
        return "\n".join(
            strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()
        )

    async def _handle_messages(self):
        """Yield until every task is waiting for a timer or a thread."""
        await asyncio.sleep(0)
        while asyncio.get_running_loop()._ready:
            await asyncio.sleep(0)

    async def _draw(self):
        for screen in self.app.screen_stack:  # the end of a batch wakes only the top one
            screen.check_idle()
        await self._handle_messages()
        await self.pilot.pause(0)
        await self._handle_messages()

    async def press(self, *keys):
        """Each key is handled before the next is sent, and a frame is drawn after the last.

        The pilot's own `press` takes a process that uses little CPU to be done, and on a busy
        machine one that is kept waiting looks the same.
        """
        with self.app.batch_update():  # frames are most of what these tests cost
            for key in keys:
                self.app.post_message(Key(key, key_to_character(key)))
                await self._handle_messages()
        await self._draw()

    async def press_at_once(self, *keys):
        """As keys arrive over a slow line, or after the interface has been kept waiting."""
        for key in keys:
            self.app.post_message(Key(key, key_to_character(key)))
        await self._draw()

    async def replace(self, text):
        """Paste over what an input holds."""
        self.app.focused.select_all()
        self.app.post_message(Paste(text))
        await self._handle_messages()

    async def until(self, condition):
        deadline, interval = time.monotonic() + PATIENCE, 0.05
        await self._handle_messages()
        while not condition():
            assert time.monotonic() < deadline, self.screen
            assert self.app.return_code is None, "the application has stopped"
            await asyncio.sleep(interval)
            await self._handle_messages()
            interval = min(1.5 * interval, 0.3)

    async def rests(self):
        """Wait until no work is left in the background, and its outcome has been handled."""
        await self.until(lambda: all(worker.is_finished for worker in self.app.workers))
        await self._draw()

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.screen for text in texts))

    async def sees_snapshot(self, name):
        """Run with UPDATE_SNAPSHOTS=1 after a change that is meant."""
        path = Path(__file__).with_name("snapshots") / f"{name}.txt"
        if os.environ.get("UPDATE_SNAPSHOTS"):
            await self.rests()
            path.write_text(self.screen + "\n", encoding="utf-8")
        await self.until(lambda: self.screen + "\n" == path.read_text(encoding="utf-8"))


def drive(flow, size=(80, 24), look=None):
    async def session():
        async with ComkApp(look or Look()).run_test(size=size) as pilot:
            await (user := User(pilot)).sees("? Help")  # the footer is the last to be drawn
            await flow(user)

    gc.disable()  # it would take a tenth of the time
    try:
        asyncio.run(session())
    finally:
        gc.enable()


def driven(test):
    """Makes a test of `async def test(user, *fixtures)`."""

    @functools.wraps(test)
    def run(**fixtures):
        drive(lambda user: test(user, **fixtures))

    signature = inspect.signature(test)
    run.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    return run
