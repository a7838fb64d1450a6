"""The C library's mathematics, which machine code calls too.

Python's `math` raises where C gives NaN or infinity, and numpy's functions differ in the last bit.
"""

import ctypes
import sys
from collections.abc import Callable

_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
FUNCTIONS: dict[Callable[..., float], tuple[str, int]] = {}  # with name and number of arguments


def _function(name: str, arguments: int = 1) -> Callable[..., float]:
    foreign = ctypes.PYFUNCTYPE(*[ctypes.c_double] * (1 + arguments))((name, _LIBRARY))

    def call(*args: float) -> float:
        return foreign(*args)

    FUNCTIONS[call] = name, arguments
    return call


exp, log, sqrt, floor, ceil = map(_function, ("exp", "log", "sqrt", "floor", "ceil"))
sin, cos, tan, asin, acos, atan = map(_function, ("sin", "cos", "tan", "asin", "acos", "atan"))
sinh, cosh, tanh = map(_function, ("sinh", "cosh", "tanh"))
asinh, acosh, atanh, gamma = map(_function, ("asinh", "acosh", "atanh", "tgamma"))
power, nextafter = _function("pow", 2), _function("nextafter", 2)
