"""The optional parts: on which machines they install, and what is said when one is missing."""

import shlex
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import comk_tui
from comk_tui.errors import InputError, require_extra
from tests.support import ROOT


def command():
    with pytest.raises(InputError) as raised:
        require_extra("no_such_module", "sbml")
    return shlex.split(str(raised.value).partition(": run ")[2])


def installed_by(monkeypatch, installer):
    distribution = SimpleNamespace(read_text=lambda name: f"{installer}\n")
    monkeypatch.setattr(metadata, "distribution", lambda name: distribution)


def test_the_command_suits_the_installer(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", "/my env/python")
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    installed_by(monkeypatch, "uv")
    assert command() == ["uv", "pip", "install", "--python", "/my env/python", "comk-tui[sbml]"]
    installed_by(monkeypatch, "pip")
    assert command() == ["/my env/python", "-m", "pip", "install", "comk-tui[sbml]"]
    (tmp_path / "pipx_metadata.json").touch()
    assert command() == ["pipx", "runpip", tmp_path.name, "install", "comk-tui[sbml]"]


def test_a_checkout_that_is_not_installed_is_named_by_its_path(monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "distribution", missing)
    assert command()[-2:] == ["--editable", f"{ROOT}[sbml]"]


@pytest.mark.filterwarnings("ignore:SBML has no place")
def test_without_antimony_its_files_are_refused_and_sbml_is_read(gene, monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    Path("gene.ant").write_text("X -> ; X; X = 1")
    with pytest.raises(InputError, match=r"gene\.ant: this needs antimony.*as SBML"):
        comk_tui.load_model("gene.ant")
    gene.save("gene.xml")
    assert comk_tui.load_model("gene.xml").parameters.items() >= gene.parameters.items()


@pytest.mark.parametrize(
    ("system", "machine"), [("linux", "aarch64"), ("linux", "x86_64"), ("darwin", "arm64")]
)
def test_only_linux_on_arm_takes_what_was_last_built_for_it(system, machine):
    def wanted(lines):
        where = {"sys_platform": system, "platform_machine": machine}
        every = [Requirement(line) for line in lines if not line.startswith("#")]
        return [(r.name, r.specifier) for r in every if not r.marker or r.marker.evaluate(where)]

    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    for lines in (extras["sbml"], (ROOT / "constraints.txt").read_text().splitlines()):
        (versions,) = [versions for name, versions in wanted(lines) if name == "antimony"]
        assert ("2.14.0" in versions) == (machine == "aarch64")
    assert ("libroadrunner" in dict(wanted(extras["dev"]))) == (machine != "aarch64")
