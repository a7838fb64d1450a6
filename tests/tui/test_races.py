"""Orders of events that a busy machine brings about by chance, brought about on purpose."""

import asyncio
import threading
from pathlib import Path

from textual.widget import Widget

from comk_tui.model import library
from comk_tui.results.folder import RunFolder
from comk_tui.tui.explorer import page as explorer
from comk_tui.tui.runs import state as run_state
from tests.support import BIRTH_DEATH, DIMERISATION, model_text
from tests.tui.driver import drive, driven


def open_screens(user):
    return [type(screen).__name__ for screen in user.app.screen_stack]


def test_a_run_that_ends_while_it_is_read_is_never_done_without_results(runs, monkeypatch):
    folder, read_entry = RunFolder(Path("runs/curve")), run_state.read_entry
    aside = Path("runs/curve/summary.json").rename("aside")
    before = run_state.read_state(folder, None)

    def end_then_read(folder):
        aside.rename("runs/curve/summary.json")
        return read_entry(folder)

    monkeypatch.setattr(run_state, "read_entry", end_then_read)
    state = run_state.read_state(folder, before)
    assert state.entry.status == "done"
    assert state.result.verdicts
    assert state.plots


@driven
async def test_news_of_a_run_may_arrive_while_its_screen_closes(user, runs):
    await user.press("2")
    await user.sees("loud")
    await user.press("enter")
    await user.sees("Density")
    screen, news = user.app.screen, run_state.read_state(RunFolder(Path("runs/curve")), None)
    user.app.pop_screen()
    while screen.query("#lead"):
        await asyncio.sleep(0)
    assert screen.is_attached
    screen._take(news)
    await user.sees("3 of 3 runs")


def test_work_that_ends_while_the_application_closes_is_dropped():
    release, taken = threading.Event(), []

    async def flow(user):
        class Last(Widget):
            async def on_unmount(self):
                release.set()
                await worker.wait()

        user.app.in_background(release.wait, taken.append)
        worker = list(user.app.workers)[-1]
        await user.app.screen.mount(Last())

    drive(flow)
    assert release.is_set()
    assert not taken


@driven
async def test_a_key_that_is_pressed_twice_acts_once(user, small, runs):
    await user.press_at_once("e", "e")
    await user.rests()
    assert open_screens(user) == ["Home", "Editor"]
    await user.press("a")
    await user.press_at_once("enter", "enter")
    assert open_screens(user) == ["Home", "Editor"]

    await user.press("escape", "2")
    await user.sees("loud")
    await user.press("m", "down", "m")
    await user.press_at_once("c", "c")
    await user.rests()
    assert open_screens(user) == ["Home", "CompareScreen"]


@driven
async def test_a_slow_model_does_not_replace_the_one_chosen_after_it(user, monkeypatch):
    Path("first.toml").write_text(model_text(*DIMERISATION))
    Path("quick.toml").write_text(model_text(*BIRTH_DEATH))
    release, load_model = threading.Event(), library.load_model

    def held_back(reference):
        if reference == "first.toml":
            release.wait()
        return load_model(reference)

    monkeypatch.setattr(library, "load_model", held_back)
    page = user.app.screen.query_one(explorer.ExplorerPage)
    try:
        await user.press("3")
        await user.sees("Deriving")
        await user.press("m")
        await user.sees("Choose a model")
        await user.replace("quick.toml")
        await user.press("enter")
        await user.until(lambda: page.exploration)
    finally:
        release.set()
    await user.rests()
    assert page.knobs.values == BIRTH_DEATH[2]
