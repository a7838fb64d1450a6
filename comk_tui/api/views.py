"""Copies of a model's dicts and lists, which warn that changing them leaves the model as it is.

They do not refuse, since a program may change its copy on purpose, to pass it to a run. Any further
copy of one is plain.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")


def _warning(change: Callable[..., Any]) -> Any:
    def method(self: Any, /, *args: Any, **keywords: Any) -> Any:
        if advice := vars(self).pop("_advice", None):  # once is enough
            warnings.warn(advice, stacklevel=2)
        return change(self, *args, **keywords)

    return method


class CopiedDict(dict[str, Value]):
    def __new__(cls, items: Any = (), advice: str = "") -> Any:
        # Libraries copy with type(value)(items), and expect what a dict would give.
        return super().__new__(cls) if advice else dict(items)

    def __init__(self, items: Mapping[str, Value], advice: str) -> None:
        super().__init__(items)
        self._advice = advice

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class CopiedList(list[Value]):
    def __new__(cls, items: Any = (), advice: str = "") -> Any:
        return super().__new__(cls) if advice else list(items)

    def __init__(self, items: Iterable[Value], advice: str) -> None:
        super().__init__(items)
        self._advice = advice

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


for _copy, _changes in (
    (CopiedDict, "__setitem__ __delitem__ __ior__ clear pop popitem setdefault update"),
    (CopiedList, "__setitem__ __delitem__ __iadd__ __imul__ append clear extend insert pop remove"),
):
    for _name in _changes.split():
        setattr(_copy, _name, _warning(getattr(_copy, _name)))
