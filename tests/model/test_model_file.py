import codecs
from pathlib import Path

import pytest

from comk_tui import limits
from comk_tui.errors import InputError
from comk_tui.model.evaluation import evaluate
from comk_tui.model.library import load_model
from comk_tui.model.toml_reader import parse_model

GENE = """\
name = "gene"  # caf\u00e9, 5 \u00b5M
time_unit = "s"
reactions = [
  { equation = "-> R", propensity = "k1 + k2*P^2/(kk^2 + P^2)" },
  { equation = "R -> R + P", rate = "k3" },
  { equation = "2 P -> D", rate = 1e-5 },
]
[species]
R = 0
P = 10
D = 0
[parameters]
k1 = 0.01
k2 = 0.2
k3 = 0.2
kk = 500
"""


def meaning(model):
    return model.species, model.parameters, model.reactions, model.time_unit


def test_mass_action_counts_pairs_of_molecules_but_squares_amounts():
    model = parse_model(GENE)
    dimerisation = model.reactions[2]
    assert evaluate([dimerisation.propensity(), dimerisation.flux], model.species) == pytest.approx(
        [1e-5 * 10 * 9, 1e-5 * 100]
    )
    assert model.stoichiometry.tolist() == [[1, 0, 0], [0, 1, -2], [0, 0, 1]]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GENE.encode(),
        GENE.encode("utf-16"),
        GENE.encode("utf-16-be"),
        GENE.encode("utf-32"),
        GENE.encode("cp1252"),
        GENE.replace("\n", "\r\n").encode(),
        GENE.replace("\n", "\r").encode(),
        GENE.replace('"-> R"', '"∅ → R"').replace("2 P", "P + P").replace("^", "**").encode(),
        GENE.replace("[species]", "[Species]").replace("rate =", "Rate =").encode(),
        GENE.replace("= 500", '= "500"')
        .replace("1e-5", '"1e-5"')
        .replace('"s"', '"Seconds"')
        .encode(),
    ],
)
def test_files_as_people_save_them_give_the_same_model(saved):
    Path("mon gène.toml").write_bytes(saved)
    assert meaning(load_model("mon gène.toml")) == meaning(parse_model(GENE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"k3"', '"k33"', "reactions[2].rate: unknown name 'k33'; did you mean 'k3'?"),
        ('"k3"', '"k3*R"', "write the whole expression as propensity"),
        (
            "R -> R + P",
            "R -> R + p",
            "reactions[2].equation: unknown species 'p'; did you mean 'P'?",
        ),
        ("rate = 1e-5", "rat = 1e-5", "reactions[3].rat: unknown key 'rat'; did you mean 'rate'?"),
        ("rate = 1e-5", "rate = 1, propensity = 1", "reactions[3]: needs either rate"),
        ("k3 = 0.2", "k3 = -0.2", "parameters.k3: the rate k3 of reaction 2 (R -> R + P) is -0.2"),
        ("k3 = 0.2", "k3 = 0,2", "line 15, 'k3 = 0,2', is not valid TOML: a number has a comma"),
        ("k3 = 0.2", "k3 = nan", "parameters.k3: expected a finite number"),
        ("k3 = 0.2", "k3 = 0.2\nk3 = 1", "given twice"),
        ("kk = 500", "kk = 500\nP = 1", "parameters.P: is in [species] too"),
        ("D = 0", "D = -1", "species.D: is -1, but an amount must be"),
        ("D = 0", '"D-1" = 0', "species.D-1: a name has letters"),
        ('"s"', '"fortnight"', "time_unit: unknown time unit"),
        ("kk = 500", 'kk = 5\n[reduction]\nkeep = ["P"]\ndefine = { T = "P*D" }', "weighted sum"),
        ("kk = 500", 'kk = 5\n[reduction]\nkeep = ["P"]\nfast = ["P"]', "listed in fast already"),
        (
            "kk = 500",
            "kk = 5\n[bins]\nP = { min = 0, max = 9, count = 3, scale = 'log' }",
            "bins.P.min",
        ),
    ],
)
def test_a_bad_model_names_the_file_the_key_and_the_mend(old, new, message):
    with pytest.raises(InputError) as error:
        parse_model(GENE.replace(old, new), file="gene.toml")
    assert str(error.value).startswith("gene.toml: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"#" * (limits.FILE_BYTES + 1), "larger than the limit"), (b"\x89PNG\0\0\x81", "not text")],
    ids=["huge", "binary"],
)
def test_what_is_no_model_file_is_refused(content, message):
    Path("m.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_model("m.toml")
