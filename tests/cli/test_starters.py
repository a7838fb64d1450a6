"""All that the starter files' comments suggest works."""

import re
import shlex
from pathlib import Path

import pytest

from comk_tui.results.folder import RunFolder
from tests.kinds.reporting import check_stored
from tests.released.surface import comk
from tests.support import ROOT

STARTERS = "".join(p.read_text() for p in sorted(ROOT.glob("comk_tui/cli/starters/*.toml")))
COMMANDS = re.findall(r"(?:`|^# +)(comk [^`\n]+)", STARTERS, re.MULTILINE)
OPTIONS = re.findall(r"^# (\w+ = .*)", STARTERS, re.MULTILINE)  # keys that are commented out
KINDS = re.search(r"; or (.*), \.\.\.", STARTERS)[1].split(", ")


@pytest.fixture(autouse=True)
def _starters(_in_an_empty_folder):
    comk("init")


def test_no_command_is_overlooked():
    assert len(COMMANDS) == len(re.findall(r"\bcomk\b", STARTERS)) > 3
    assert len(OPTIONS) == 2


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command(command):
    assert comk(*shlex.split(command)[1:]).stdout


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.split()[0])
@pytest.mark.parametrize("change", ["cells=16", "kind=ode"])
def test_each_key_that_is_commented_out(option, change):
    file = Path("experiment.toml")
    file.write_text(file.read_text().replace(f"# {option}", option))
    comk("check", file, "--set", change)
    ran = comk("run", file, "--set", change, "--out", "run", "--json").json()
    assert [verdict["passed"] for verdict in ran["expect"]] == [True]
    check_stored(RunFolder(Path("run")))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind(kind):
    ran = comk("run", "experiment.toml", "--set", f"kind={kind}", "--json").json()
    assert [verdict["passed"] for verdict in ran["expect"]] == [True]
