"""Every table shows its entries whole, however early a frame is drawn."""

import re
from pathlib import Path

import pytest
from rich.text import Text
from textual.screen import Screen
from textual.widgets import DataTable

from comk_tui.tui.widgets.table import FittedTable
from tests.support import model_text, write_experiment
from tests.tui.driver import driven


@pytest.fixture
def early_frames(monkeypatch):
    """Draw a table each time that it gains a row or an entry, before it can be idle.

    A busy machine does so now and then, when the timer for the next frame is overdue.
    """
    frames = []

    def then_draw(change):
        def changed(table, *arguments, **keys):
            outcome = change(table, *arguments, **keys)
            if table.size:
                frames.append("\n".join(s.text for s in table.render_lines(table.size.region)))
            return outcome

        return changed

    for name in ("add_rows", "update_cell"):
        monkeypatch.setattr(DataTable, name, then_draw(getattr(DataTable, name)))
    return frames


@driven
async def test_a_frame_before_the_table_is_idle_cuts_no_entry(user, runs, early_frames):
    await user.press("2")
    await user.sees("3 of 3 runs")
    assert re.search(r"quiet +done +mean X", user.screen)
    assert re.search(r"quiet +done +mean X", early_frames[-1])

    Path("runs/loud/summary.json").write_text("{")  # the same rows, with a wider entry
    await user.sees("Its files are damaged")
    assert re.search(r"loud +damaged +noise.sigma.X", user.screen)

    await user.press("down", "down", "enter")
    await user.sees("Rate equations")
    await user.press("3")
    await user.sees("rows 1 to 200")
    assert re.search(r"0\.005 +0\.04987", user.screen)

    await user.press("escape", "1")
    write_experiment("longer_than_all_others.toml", kind="ode")
    await user.press("tab")
    assert "longer_than_all_others.toml  ode" in user.screen


@driven
async def test_a_table_keeps_its_place_and_its_widths_as_entries_change(user):
    def show(state, style=""):
        rows = [[Text(f"row{n}"), Text(state, style), Text("|")] for n in range(100)]
        table.show(["", "State", ""], rows)

    await user.app.push_screen(Screen())
    await user.app.screen.mount(table := FittedTable())
    show("new")
    table.move_cursor(row=60)
    await user.sees("row60  new    |")
    await user.rests()
    place = table.cursor_row, table.scroll_y
    for state, line in (("遺伝子回路", "row60  遺伝子回路  |"), ("old", "row60  old         |")):
        show(state)
        await user.sees(line)
        assert (table.cursor_row, table.scroll_y) == place
    show("old", "red")
    assert table.get_row_at(60)[1].style == "red"


@driven
async def test_flexible_columns_share_the_width_and_a_spare_one_gets_the_rest(user):
    await user.app.push_screen(Screen())
    await user.app.screen.mount(table := FittedTable(flexible=["A", "B"], spare="D"))
    table.show("ABCD", [[Text("a" * 50), Text("b" * 20), Text("c" * 20), Text("d" * 40)]])
    await user.sees(f" {'a' * 30}…  {'b' * 20}  {'c' * 20}  …")
    await user.pilot.resize_terminal(110, 24)
    await user.sees(f" {'a' * 50}  {'b' * 20}  {'c' * 20}  {'d' * 11}…")


@pytest.fixture
def long_names():
    rates = {"k_transcription": 1.234e-5, "k_translation": -1.234e-5}
    reactions = [("-> X", "k_transcription"), ("X ->", 1)]
    Path("gene.toml").write_text(model_text(reactions, {"X": 0}, rates))


@driven
async def test_the_explorer_cuts_no_name_and_no_value(user, long_names):
    await user.press("3")
    await user.sees("k_transcription  1.234e-05", "k_translation    -1.234e-05")
    await user.press("down", "right")
    await user.sees("k_translation    -1.357e-05*")
