"""What sets a run apart from the others of its experiment, from the two files that each keeps."""

import contextlib
import functools
import itertools
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from comk_tui.cache import digest
from comk_tui.errors import ComkError
from comk_tui.files import parse_toml
from comk_tui.results.folder import RunFolder
from comk_tui.units import format_time, parse_time, parse_time_unit

Changes = dict[str, str | None]  # by dotted key; None where the others have a key and this has not

_TIMES = re.compile(r"time\.\w+|\w+\.(within|max_step)")
_OF_EVERY_KIND = ("kind", "model", "parameters", "initial", "events", "sweep", "expect")
_DRAWN_SEEDS = 2**32  # nobody types a larger one, and two drawn at random always differ
_EDITED = "reactions"  # stands for all of a model but its name and its values


@dataclass(frozen=True)
class StoredSettings:
    experiment: str  # the same for runs of one experiment
    values: dict[str, str]  # by dotted key, with the model's own parameters and initial amounts
    overridden: tuple[str, ...]  # the keys that are swept, or whose values are not the model's own


def stored_settings(folder: RunFolder) -> StoredSettings:
    """Empty where the files cannot be read."""
    own: dict[str, str] = {}
    given: dict[str, str] = {}
    with contextlib.suppress(ComkError, OSError, ValueError):
        own, unit = _model((folder.path / "model.toml").read_bytes().decode())
        source = folder.experiment_file.read_bytes().decode()
        # Parsing is most of what a long list costs, and runs have most of their tables in common.
        # Only the entries of an array of tables do not stand alone.
        for table in [source] if "\n[[" in source else re.split(r"\n\n(?=\[)", source):
            given |= _table(table, unit)
    description = given.pop("description", "")
    given.pop("model", None)
    swept = [key for key in given if key.startswith("sweep.")]
    for key in swept:  # the file also has its first value, as if that were the setting
        given.pop(key.removeprefix("sweep."), None)
    overridden = (*swept, *(key for key, value in given.items() if own.get(key, value) != value))
    named = folder.name != folder.path.name  # after its file, and not by --out
    experiment = description or (folder.name if named else (own.get("model"), given.get("kind")))
    return StoredSettings(str(experiment), own | given, overridden)


@functools.lru_cache(1024)
def _table(source: str, unit: str | None) -> dict[str, str]:
    return dict(_worded(parse_toml(source), unit))


@functools.lru_cache(64)  # most runs share their model
def _model(source: str) -> tuple[dict[str, str], str | None]:
    document = {key.lower(): value for key, value in parse_toml(source).items()}
    unit = parse_time_unit(str(document["time_unit"])) if "time_unit" in document else None
    values = {
        "model": document.pop("name", "model"),
        "parameters": document.pop("parameters", {}),
        "initial": document.pop("species", {}),
    }
    return dict(_worded(values, unit)) | {_EDITED: digest(repr(document))}, unit


def _worded(table: dict[str, Any], unit: str | None, path: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        key = path + name
        if isinstance(value, dict):
            yield from _worded(value, unit, f"{key}.")
        elif unit and _TIMES.fullmatch(key):
            with contextlib.suppress(ComkError):
                yield key, format_time(parse_time(value, unit), unit)
        elif isinstance(value, float):
            yield key, f"{value:.12g}"
        else:
            yield key, value if isinstance(value, str) else json.dumps(value, default=str)


def differing(one: StoredSettings, other: StoredSettings) -> list[list[str]]:
    """Rows of a key and its two values, where those differ."""
    keys = (key for key in one.values | other.values if key != _EDITED)
    rows = ([key, one.values.get(key, "-"), other.values.get(key, "-")] for key in keys)
    return [row for row in rows if row[1] != row[2]]


def changes(runs: Sequence[StoredSettings]) -> list[Changes]:
    """For each run, oldest first, the settings that are not the commonest in its experiment.

    Then come what it sweeps, and the parameters and initial amounts that are not its model's own.
    """
    groups = defaultdict(list)
    for run in runs:
        groups[run.experiment].append(run.values)
    usual = {experiment: _commonest(group) for experiment, group in groups.items()}
    found = []
    for run in runs:
        values, kind = run.values, run.values.get("kind")
        changed: Changes = {
            key: values.get(key)
            for key, (value, kinds) in usual[run.experiment].items()
            if kind in kinds and values.get(key) != value
        }
        if "model" in changed:  # whose every value would be listed
            changed = {key: changed[key] for key in ("kind", "model") if key in changed}
        if _EDITED in changed:
            del changed[_EDITED]
            changed["model"] = "edited"
        if (seed := changed.get("seed") or "").isdecimal() and int(seed) >= _DRAWN_SEEDS:
            del changed["seed"]
        found.append(changed | {key: values[key] for key in run.overridden})
    return found


def _commonest(group: list[dict[str, str]]) -> dict[str, tuple[str | None, set[str | None]]]:
    """For each key that varies, its commonest value, and the kinds that have such a key.

    Of equally common values, the oldest counts.
    """
    usual = {}
    varied = {key for values in group for key, _ in values.items() ^ group[0].items()}
    for key in filter(varied.__contains__, dict.fromkeys(itertools.chain(["kind"], *group))):
        universal = key.partition(".")[0] in _OF_EVERY_KIND
        kinds = {values.get("kind") for values in group if universal or key in values}
        counts = Counter(values.get(key) for values in group if values.get("kind") in kinds)
        if len(counts) > 1:
            usual[key] = counts.most_common(1)[0][0], kinds
    return usual


def describe_changes(changed: Changes) -> str:
    """As in "kind=ode, half=100". A parameter goes by its name alone."""
    parts = []
    for key, value in changed.items():
        name = key.removeprefix("sweep.").removeprefix("parameters.")
        if value is None and name.partition(".")[0] in changed:  # `bins = false` says it all
            continue
        parts.append(f"no {key}" if value is None else f"{name}={value}")
    return ", ".join(parts)
