"""A limit on the time of a derivation, or of other work whose size cannot be known before.

The time that sympy takes to cancel a fraction can grow exponentially with the number of symbols,
and the size of the equations does not foretell it. So the work is interrupted, as by Ctrl-C.
"""

import contextlib
import os
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from types import FrameType

from comk_tui.errors import InputError

_TICK = 0.05  # seconds of the processor's time between looks at the clock
_ONCE_ONLY = ("importlib", "numba")  # work that is kept, and that must not be left half done


class TooSlowError(InputError):
    """The work was given up or not begun, though it might have ended."""


class _Interrupt(BaseException):
    """It passes through the `except Exception` of a library. It holds the limit's message."""


@contextlib.contextmanager
def time_limit(seconds: float, message: str) -> Iterator[None]:
    """Raise a TooSlowError once the work inside has had so much of the processor's time.

    An outer limit goes on counting. Importing and compiling neither count nor are interrupted.
    Only the main thread of a POSIX process can be interrupted, so elsewhere there is no limit.
    """
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    left, last = seconds, time.thread_time()
    outer = signal.getsignal(signal.SIGVTALRM)

    def tick(number: int, frame: FrameType | None) -> None:
        nonlocal left, last
        if callable(outer):
            outer(number, frame)
        spent = time.thread_time() - last
        last += spent
        if _may_interrupt(frame):
            left -= spent
            if left < 0:
                left = _TICK  # time to get out; it comes again if a finaliser swallows it
                raise _Interrupt(message)

    signal.signal(signal.SIGVTALRM, tick)
    timer = signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
    try:
        yield
    except _Interrupt as interrupt:
        raise TooSlowError(str(interrupt)) from None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
        # By default the signal ends the process, and another thread may yet receive the last one.
        signal.signal(signal.SIGVTALRM, outer or signal.SIG_IGN)


def _may_interrupt(frame: FrameType | None) -> bool:
    modules = [caller.f_globals.get("__name__", "") for caller, _ in traceback.walk_stack(frame)]
    # While a limit is being set or lifted, nothing would catch the interruption.
    if not modules or modules[0] in (__name__, "contextlib", "signal", "enum"):
        return False
    return not any(module.startswith(_ONCE_ONLY) for module in modules)
