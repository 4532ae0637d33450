"""Talking to the person at the terminal."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars


def say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def warn_of_repeats(flag: str, values: Sequence[str]) -> None:
    """For a flag that takes one value. The last is used, as a script that overrides its own defaults expects."""
    if dropped := [each for each in dict.fromkeys(values) if each != values[-1]]:
        warn(
            f"{flag} was given more than once, so {values[-1]} is used and not {' or '.join(dropped)}. "
            "Give it once, or run the command once for each."
        )


def deliver(table: polars.DataFrame, out: Path | None) -> None:
    """Write results to their file, or as CSV to stdout."""
    from ..output.files import write_table, write_text

    if out is None:
        write_text(table, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:
        write_table(table, out)
        say(f"Wrote {out}.")
