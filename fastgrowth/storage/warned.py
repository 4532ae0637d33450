"""The warnings of one task, kept with its result, since a worker's own would be seen by nobody.

`warnings.catch_warnings` changes the whole process, and tasks run side by side in threads. So they share one.
"""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _Listener:
    def __init__(self) -> None:
        self._lock, self._restore = threading.Lock(), contextlib.ExitStack()
        self._heard: dict[int, list[str]] = {}  # by thread

    @contextlib.contextmanager
    def listening(self) -> Iterator[list[str]]:
        """The texts of the UserWarnings that this thread raises meanwhile."""
        thread, heard = threading.get_ident(), list[str]()
        with contextlib.ExitStack() as own:
            with self._lock:
                if getattr(sys.flags, "context_aware_warnings", False):  # then each thread has its own filters
                    own.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
                if not self._heard:
                    self._divert()
                self._heard[thread] = heard
            try:
                yield heard
            finally:
                with self._lock:
                    del self._heard[thread]
                    if not self._heard:
                        self._restore.close()

    def _divert(self) -> None:
        if not getattr(sys.flags, "context_aware_warnings", False):
            self._restore.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            heard = self._heard.get(threading.get_ident())
            if heard is None or not issubclass(category, UserWarning):
                usual(message, category, *where, **more)
            elif str(message) not in heard:
                heard.append(str(message))

        self._restore.callback(setattr, warnings, "showwarning", usual)
        warnings.showwarning = show


listening = _Listener().listening
