"""What is put off until it is used: a cached property, and SciPy's special functions."""

from __future__ import annotations

import contextlib
import functools
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11 holds one lock for all the instances of a class. Their threads would wait for each other, and a
        child that was forked meanwhile would wait for ever."""

        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()


class _Special:
    """`scipy.special`, which takes longer to import than a plate takes to fit."""

    def __getattr__(self, name: str) -> Any:
        import scipy.special

        return getattr(scipy.special, name)


special = _Special()
