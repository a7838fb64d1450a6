"""The docs are run, so that they stay true."""

import re
import shlex
from pathlib import Path

import pytest

from comk_tui.errors import InputError
from comk_tui.kinds import kind_names, load_kind
from comk_tui.model.toml_reader import parse_model
from tests.support import ROOT, comk, comk_json, model_text, plan, run


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_tutorial():
    text = page("tutorial.md")
    for block in re.finditer(r"```(toml|sh)\n(.*?)```", text, re.DOTALL):
        if block[1] == "sh":
            for line in block[2].splitlines():
                comk(*shlex.split(line)[1:])
            continue
        path = Path(re.findall(r"`(\w+\.toml)`", text[: block.start()])[-1])
        if path.exists():  # the reduction that the text says was suggested
            suggested = comk_json("model", path)["suggested_reduction"]
            assert all(
                f'{name} = "{total}"' in block[2] for name, total in suggested["define"].items()
            )
            assert len(suggested["keep"]) == 2
        with path.open("a") as stream:
            stream.write(block[2])
    assert list(Path("figures").glob("*.png"))


def test_the_python_page(capsys):
    exec(re.search(r"```python\n(.*?)```", page("python.md"), re.DOTALL)[1], {})
    assert "{'P': -P*decay + 10*make}" in capsys.readouterr().out


def test_every_kind_and_key_is_described():
    text = page("experiments.md")
    for kind in kind_names():
        assert f"| `{kind}` |" in text
        for key in load_kind(kind).Settings.model_fields:
            assert re.search(rf"`\[?{key}\b", text), key


def test_every_link_leads_somewhere():
    for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path.name, target)


def variant(made="5", equation="-> X", extra="", **tables):
    text = model_text([(equation, f"={made}"), ("X ->", 1)], {"X": "k"}, {"k": 2}, **tables)
    entry = f'propensity = "{made}"'
    return parse_model(text.replace(entry, f"{entry}, {extra}") if extra else text)


FEATURES = {
    "Rules, volumes, initial expressions": lambda: variant(
        "r", rules={"r": "k + 1"}, volumes={"X": "k"}
    ),
    "Conditions on the state, in a rate": lambda: variant("5 + (X > 3)"),
    "system_size": lambda: variant(system_size=10),
    "Events on time": lambda: variant(events=[{"at": 1, "set": {"X": 0}}]),
    "Events on the state": lambda: variant(events=[{"when": "X > 3", "set": {"X": 0}}]),
    "Rates that switch at set times": lambda: variant("5*(time > 1)"),
    "Rates that change smoothly with time": lambda: variant("5 + sin(time)"),
    "A trigger with time ==": lambda: variant(events=[{"when": "time == 1", "set": {"X": 0}}]),
    "A net rate that is a difference": lambda: variant("5 - X", extra="reversible = true"),
    "Any other net rate": lambda: variant("tanh(5 - X)", extra="reversible = true"),
    "Rate rules, variable stoichiometry": lambda: variant(extra="continuous = true"),
    "Fractional stoichiometry": lambda: variant(equation="-> 0.5 X"),
}
SOLVERS = ["ode", "ssa", "langevin", "fokker_planck"]
ROWS = re.findall(r"^\| (.+?) \|((?: (?:yes|no) \|){4})$", page("models.md"), re.MULTILINE)


@pytest.mark.parametrize(("feature", "answers"), ROWS, ids=[feature for feature, _ in ROWS])
def test_the_table_of_features(feature, answers):
    assert [name for name, _ in ROWS] == list(FEATURES)
    keys = {"time": {"end": 2}, "bins": {"X": {"min": 0, "max": 30, "count": 10}}}
    for kind, answer in zip(SOLVERS, re.findall("yes|no", answers), strict=True):
        if answer == "yes":
            assert run(kind, FEATURES[feature](), **keys).tables
        else:
            with pytest.raises(InputError, match=r"(reaction|event) 1"):
                plan(kind, FEATURES[feature](), **keys)
