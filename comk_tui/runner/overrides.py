"""Changing an experiment by dotted keys, as `--set` and `[sweep]` do."""

import copy
import json
import tomllib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from comk_tui.errors import InputError, shorten
from comk_tui.schema import Document, fold_keywords


def parse_override(text: str) -> tuple[str, Any]:
    """`key=value`, where the value is TOML, or else text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not key or not equals or not written:
        raise InputError(f"{shorten(text)!r} must be key=value, as in cells=256", "--set")
    return key, parse_value(written)


def parse_value(written: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {written}").values()
    except (ValueError, RecursionError):
        return written.strip()
    return value


def format_setting(value: Any, *, nested: bool = False) -> str:
    """One line from which `parse_value` gives the value back. Text is quoted only if it must be."""
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isascii() and key.isidentifier() else json.dumps(key)} = "
            + format_setting(item, nested=True)
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(format_setting(item, nested=True) for item in value)}]"
    if (
        isinstance(value, str)
        and not nested
        and value.isprintable()
        and parse_value(value) == value
    ):
        return value
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def settings_by_key(document: Document, path: str = "") -> dict[str, Any]:
    """The document as the overrides that would make it."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, dict) and path not in ("expect.", "sweep."):
            flat |= settings_by_key(value, f"{path}{key}.")
        else:
            flat[path + key] = value
    return flat


def nest(key: str, value: Any) -> tuple[list[str], Any]:
    """The path of a dotted key, and its value, with keywords in lower case."""
    parts = [part.strip().strip('"') for part in key.split(".")]
    if parts[0].lower() in ("expect", "sweep") and len(parts) > 1:  # their own keys are dotted
        parts = [parts[0], ".".join(parts[1:])]
    if not all(parts):
        raise InputError("has an empty part", key)
    for part in reversed(parts):
        value = {part: value}
    path, value = [], fold_keywords(value)
    for _ in parts:
        ((part, value),) = value.items()
        path.append(part)
    return path, value


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    document = copy.deepcopy(document)
    for key, given in overrides.items():
        (*path, last), value = nest(key, given)
        table = document
        for part in path:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{part} is not a table, so it has no keys", key)
        table[last] = value
    return document


def flatten_keys(
    table: Any, name: str, is_leaf: Callable[[dict[str, Any]], bool], path: str = ""
) -> Iterator[tuple[str, Any]]:
    """The entries of a table by dotted key, whether or not the file put those keys in quotes."""
    if not isinstance(table, dict):
        raise InputError(f"must be a table, not {shorten(repr(table))}", name)
    for key, value in table.items():
        dotted = f"{path}.{key}" if path else key
        if isinstance(value, dict) and value and not is_leaf(value):
            yield from flatten_keys(value, name, is_leaf, dotted)
        else:
            yield dotted, value
