"""The parts of the manual that come from the code. `make docs` writes them."""

import re

from comk_tui.methods.declaration import feature_table
from tests.support import ROOT

GENERATED = {"models.md": feature_table}
_BLOCK = re.compile(r"(?<=<!-- make docs -->\n).*?(?=<!-- end -->)", re.DOTALL)


def up_to_date(name):
    text, count = _BLOCK.subn(lambda _: f"\n{GENERATED[name]()}\n\n", page(name))
    assert count == 1
    return text


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


if __name__ == "__main__":
    for name in GENERATED:
        (ROOT / "docs" / name).write_text(up_to_date(name), encoding="utf-8")
