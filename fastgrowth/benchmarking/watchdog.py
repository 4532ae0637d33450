"""Calling someone else's function, which may never return."""

import contextlib
import contextvars
import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from typing import Any

from ..kernels.drivers import give_way

_POLL_SECONDS = 0.1  # how soon a worker hears of Ctrl-C


def called_within(seconds: float, function: Callable[[], Any]) -> Future[Any]:
    """Its answer or its exception, in a future that is cancelled if it had neither in time.

    It runs in a thread of its own, as no signal reaches a worker's thread. If it is late, SystemExit is raised in that
    thread. One that is asleep or in compiled code meets it on its return to Python, and nobody waits for that.
    """
    outcome, deadline = Future[Any](), time.perf_counter() + seconds
    thread = threading.Thread(target=_call, args=(function, outcome), daemon=True, context=contextvars.copy_context())
    try:
        thread.start()  # it waits for the thread, so Ctrl-C can land here
        while thread.is_alive() and (left := deadline - time.perf_counter()) > 0:
            thread.join(min(left, _POLL_SECONDS))
            give_way()
    finally:
        if outcome.cancel():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    return outcome


def _call(function: Callable[[], Any], outcome: Future[Any]) -> None:
    if outcome.cancelled():  # before the thread had an identity by which to stop it
        return
    with contextlib.suppress(InvalidStateError):  # it was cancelled since
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)
