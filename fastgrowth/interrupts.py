"""Ctrl-C, and the request to terminate: putting them off where an exception would be lost, and never losing one."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_STOPS = (signal.SIGINT, signal.SIGTERM)
_AGAIN_AFTER = 0.05  # seconds: time to leave the finalizer or callback that swallowed a signal


@contextlib.contextmanager
def held() -> Iterator[None]:
    """Put off these signals' handlers until the block is over.

    A handler raises in whatever Python code runs next. If that is a callback from C, as in llvmlite, the exception
    is dropped and the callback's work is left undone.
    """
    if threading.current_thread() is not threading.main_thread():  # the only one in which handlers run
        yield
        return
    arrived: list[int] = []
    handlers = {number: handler for number in _STOPS if callable(handler := signal.getsignal(number))}
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for each in dict.fromkeys(arrived):
            signal.raise_signal(each)


@contextlib.contextmanager
def exiting() -> Iterator[None]:
    """For a command: either signal unwinds the block, which removes any half-written file, and exits as shells expect.

    That holds whatever a library makes of the exception: an import may turn it into an ImportError, and a finalizer
    drops it.
    """
    arrived: list[int] = []
    report = sys.unraisablehook

    def stop(number: int, _: Any) -> None:
        arrived.append(number)
        raise KeyboardInterrupt

    def send_again(dropped: Any) -> None:
        if not arrived:
            report(dropped)
        elif dropped.exc_type is KeyboardInterrupt:
            timer = threading.Timer(_AGAIN_AFTER, _thread.interrupt_main, [arrived[0]])
            timer.daemon = True
            timer.start()

    # A job that a shell starts in the background is told to ignore Ctrl-C.
    heard = [number for number in _STOPS if signal.getsignal(number) != signal.SIG_IGN]
    for number in heard:
        signal.signal(number, stop)
    sys.unraisablehook = send_again
    try:
        yield
    finally:
        if arrived:
            for number in heard:
                signal.signal(number, signal.SIG_DFL)  # another one ends the process at once
            sys.exit(128 + arrived[0])
