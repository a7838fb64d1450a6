"""Names for exported figures that say what they show."""

import re
from collections.abc import Sequence

from comk_tui.results.plot import Plot

_LONGEST = 80


def file_stems(plots: Sequence[Plot]) -> list[str]:
    """Each plot's title as a file's name, as in "density_exact_simulation".

    None is the same as another, or as another plot's short name, even where case is ignored.
    """
    taken, stems = {plot.name.lower() for plot in plots}, []
    for plot in plots:
        words = re.findall(
            r"[A-Za-z0-9_]+(?:-[A-Za-z0-9]+)*", re.sub(r"(?<=\d),(?=\d)", "", plot.title)
        )
        if words and re.fullmatch("[A-Z][a-z]{2,}", words[0]):  # and not a name such as P or ComK
            words[0] = words[0].lower()
        stem = base = "_".join(words)[:_LONGEST].rstrip("_-") or plot.name
        if stem.lower() == plot.name.lower():
            stems.append(plot.name)
            continue
        number = 1
        while stem.lower() in taken:
            number += 1
            stem = f"{base}_{number}"
        taken.add(stem.lower())
        stems.append(stem)
    return stems
