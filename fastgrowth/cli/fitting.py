"""The `fit` command."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import fastgrowth as fg

from .terminal import say


def fit(
    file: Path,
    time: Annotated[str, typer.Option(help="The column of times.")],
    value: Annotated[str, typer.Option(help="The column of sizes.")],
    by: Annotated[list[str] | None, typer.Option(help="A column that tells series apart.")] = None,
    model: Annotated[str, typer.Option(help="The growth model.")] = "logistic",
    out: Annotated[Path | None, typer.Option(help="Write the results here, and not to stdout.")] = None,
) -> None:
    """Fit a model to every series in a file."""
    from ..io.write import write_text

    fits = fg.fit(fg.read(file, time=time, value=value, by=by or ()), model=model)
    if out:
        fits.write(out)
    else:
        write_text(fits.to_polars(), sys.stdout.buffer)
    say(repr(fits))
