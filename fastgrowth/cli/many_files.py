"""The command `batch`."""

import sys
from pathlib import Path
from typing import Annotated

import fastgrowth as fg

from .declaring import Arguments, option
from .fit_flags import Fitting
from .fitting import check_resampling
from .options import Model, Reading, Resampling, Spreading, defined_in_file
from .quantities import Quantities, parsed_quantities
from .terminal import say

_SOME_FAILED = 3  # the exit code


def batch(
    sources: Annotated[list[str], Arguments("SOURCE is a folder, a file, or a pattern in quotes.", "SOURCE...")],
    *,
    out: Annotated[Path, option("The folder for the results: a Parquet file for each file read.", "FOLDER")],
    model: Model = "logistic",
    derived: Annotated[bool, option("Whether to add the growth figures. By default, yes.")] = True,
    quantity: Quantities = None,
    per_file: Annotated[bool, option("Series in different files are different series.", None, "--per-file")] = False,
    redo: Annotated[bool, option("Replace results that were made with other options.", None, "--redo")] = False,
    reading: Reading,
    fitting: Fitting,
    resampling: Resampling,
    spreading: Spreading,
) -> None:
    """Fit any number of files, each on its own. Run again, it does only what is missing or has changed.

    \b
    Example:
      fastgrowth batch stands --out fits --time age --value height --by tree --bootstrap 999
    """
    check_resampling(resampling)
    with spreading.backend():
        outcome = fg.fit_files(
            sources,
            out,
            defined_in_file(model),
            bootstrap=None if resampling.bootstrap is None else resampling.keywords(),
            profile=resampling.level if resampling.interval == "profile" else None,
            derived=derived,
            quantities={name: each.text for name, each in parsed_quantities(quantity).items()},
            per_file=per_file,
            redo=redo,
            **reading.keywords() | fitting.keywords() | spreading.keywords(),
        )
    say(repr(outcome), *(f"error: {reason}" for reason in outcome.failed.values()))
    if outcome.failed:
        sys.exit(_SOME_FAILED)
