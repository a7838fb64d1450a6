"""All that the release offered is still there. More may be added."""

import json
import runpy

import pytest

import comk_tui
from tests.released import surface
from tests.released.surface import FINISHED, HERE, INPUTS, RECORD, comk

RELEASED = json.loads(RECORD.read_text())


def lost(released, today):
    missing = {name: set(items) - set(today.get(name, ())) for name, items in released.items()}
    return {name: items for name, items in missing.items() if items or name not in today}


def test_a_loss_would_be_seen():
    released = {"run": ["--out", "--json"], "cancel": []}
    assert lost(released, {"run": ["--out", "--new"]}) == {"run": {"--json"}, "cancel": set()}


@pytest.mark.parametrize("part", ["commands", "names", "json_keys"])
def test_nothing_is_lost(part):
    assert not lost(RELEASED[part], getattr(surface, part)())


def test_files_keep_their_keys_and_need_no_others():
    for table, keys in surface.file_keys().items():
        released = RELEASED["file_keys"].get(table, [])
        assert all(key in keys or f"{key} (optional)" in keys for key in released), table
        known = {key.removesuffix(" (optional)") for key in released}
        for key in set(keys) - set(released):
            parent = key.rpartition(".")[0]
            in_a_released_table = parent in known if parent else bool(released)
            assert key.endswith(" (optional)") or not in_a_released_table, (table, key)
    assert RELEASED["file_keys"].keys() <= surface.file_keys().keys()


def test_exit_codes_are_the_same():
    assert surface.exit_codes() == RELEASED["exit_codes"]


@pytest.mark.parametrize(
    "name",
    [
        name if name in FINISHED else pytest.param(name, marks=pytest.mark.slow)
        for name in RELEASED["outputs"]
    ],
)
def test_each_kind_keeps_its_results_plots_and_columns(name):
    comk("run", INPUTS / f"{name}.toml", "--out", "run", "--quiet")
    assert not lost(RELEASED["outputs"][name], surface.outputs("run"))


def test_a_script_written_for_the_release_runs():
    used = runpy.run_path(str(HERE / "script.py"))
    assert set(RELEASED["api"]) <= set(comk_tui.__all__) & used.keys()
