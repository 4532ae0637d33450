"""Talking to the person at the terminal."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars


def say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def deliver(table: polars.DataFrame, out: Path | None) -> None:
    """Write results to their file, or as CSV to stdout."""
    from ..output.files import write_table, write_text

    if out is None:
        write_text(table, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:
        write_table(table, out)
        say(f"Wrote {out}.")
