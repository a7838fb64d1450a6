"""Dicts and lists that refuse a change which would be lost, and say what to do instead.

They are real dicts and lists to whatever reads them. Any copy of one is plain, and may be changed.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, TypeVar

Value = TypeVar("Value")


class _Refusing:
    _advice: str

    def _refuse(self, *args: Any, **keywords: Any) -> NoReturn:
        raise TypeError(self._advice)


class FixedDict(_Refusing, dict[str, Value]):
    def __new__(cls, items: Any = (), advice: str = "") -> Any:
        # Libraries copy with type(value)(items), and expect what a dict would give.
        return super().__new__(cls) if advice else dict(items)

    def __init__(self, items: Mapping[str, Value], advice: str) -> None:
        super().__init__(items)
        self._advice = advice

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    __setitem__ = __delitem__ = __ior__ = _Refusing._refuse
    clear = pop = popitem = setdefault = update = _Refusing._refuse


class FixedList(_Refusing, list[Value]):
    def __new__(cls, items: Any = (), advice: str = "") -> Any:
        return super().__new__(cls) if advice else list(items)

    def __init__(self, items: Iterable[Value], advice: str) -> None:
        super().__init__(items)
        self._advice = advice

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _Refusing._refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _Refusing._refuse
