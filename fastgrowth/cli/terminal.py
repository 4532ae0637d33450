"""Talking to the person at the terminal."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    import polars


def say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def check_outputs(outputs: Mapping[tuple[str, ...] | None, Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Before any work: each output, given by the formats it may have, can be written and is none of the inputs."""
    from ..output.files import FORMATS, check_target

    # A model's reference is its file and a name, and "-" may be a file that the shell opened.
    named = [Path(part).expanduser() for each in inputs if each for part in (each, str(each).rpartition(":")[0])]
    used = [path.stat() for path in named if path.is_file()] + ([os.fstat(0)] if Path("-") in named else [])
    for formats, path in outputs.items():
        target = path and check_target(path, formats or FORMATS)
        if target and target.exists() and any(os.path.samestat(target.stat(), each) for each in used):
            raise InputError(f"{str(path)!r} is an input, and will not be overwritten. Choose another name.")


def deliver(table: polars.DataFrame, out: Path | None) -> None:
    """Write results to their file, or as CSV to stdout."""
    from ..output.files import write_table, write_text

    if out is None:
        write_text(table, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:
        write_table(table, out)
        say(f"Wrote {out}.")
