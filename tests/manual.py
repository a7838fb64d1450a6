"""The parts of the manual that come from the code. `make docs` writes them."""

import re
from collections import defaultdict
from functools import partial
from itertools import groupby

from comk_tui.methods.declaration import feature_table
from comk_tui.runner.reference.choices import KINDS, LEVELS, NOISES
from comk_tui.runner.reference.entries import entries
from comk_tui.runner.reference.fields import default_text, fields_of
from tests.support import ROOT

_BLOCK = re.compile(r"(?<=<!-- make docs -->\n).*?(?=<!-- end -->)", re.DOTALL)


def table(headings, rows):
    lines = [f"| {' | '.join(row)} |".replace("|  |", "| |") for row in [headings, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:]])


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def key_row(entry):
    kinds = [kind for kind in KINDS if entry.pattern in fields_of(kind)]
    others = [kind for kind in KINDS if kind not in kinds]
    by_default = defaultdict(list)
    for kind in kinds:
        by_default[default_text(entry, fields_of(kind)[entry.pattern])].append(kind)
    usual, *rest = sorted(by_default, key=lambda text: -len(by_default[text]))
    default = "; ".join([usual, *(f"{text} for {quoted(by_default[text])}" for text in rest)])
    users = f"Not for {quoted(others)}." if len(others) < len(kinds) else f"For {quoted(kinds)}."
    meaning = f"{entry.meaning} *{users}*" if others else entry.meaning
    return f"`{entry.pattern}`", meaning, entry.unit, default


def key_tables():
    headings = "Key", "Meaning", "Unit", "Default"
    return "\n\n".join(
        f"### {group}\n\n{table(headings, map(key_row, members))}"
        for group, members in groupby(entries().values(), lambda entry: entry.group)
    )


def choice_table(heading, choices):
    return table((heading, "What it is"), [(f"`{name}`", line) for name, line in choices.items()])


# What fills each marked block of a page, in order.
GENERATED = {
    "models.md": [feature_table],
    "experiments.md": [
        partial(choice_table, "`kind`", KINDS),
        partial(choice_table, "`level`", LEVELS),
        partial(choice_table, "`noise.form`", NOISES),
        key_tables,
    ],
}


def up_to_date(name):
    makers = iter(GENERATED[name])
    text, count = _BLOCK.subn(lambda _: f"\n{next(makers)()}\n\n", page(name))
    assert count == len(GENERATED[name])
    return text


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


if __name__ == "__main__":
    for name in GENERATED:
        (ROOT / "docs" / name).write_text(up_to_date(name), encoding="utf-8")
