"""The `screen` command."""

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, cast

import fastgrowth as fg

from .declaring import option
from .fit_flags import Fitting
from .fitting import Report, Typed, advise, fitted, model_named, save_report
from .options import Files, Level, Model, Out, Reading, Spreading, listed
from .outputs import check_outputs, files_read, scripts
from .retyping import retyped
from .terminal import deliver, deliver_picture, say, say_written
lazy from ..api.face import record_of
lazy from ..experiments.screens.record import ScreenSummary
lazy from ..output.batch import Batch
lazy from ..output.files import is_workbook, write_sheets
lazy from ..output.screen_panels import hits_of
lazy from ..output.sheets import results_sheets, screen_sheets
lazy from ..output.tables import of_summary


@dataclasses.dataclass
class ReadingOfScreen(Reading):
    """Here --by names the strains, as in `fg.screen`, so the reader's has another name."""

    by: Annotated[
        list[str] | None, option("The columns that tell series apart: the reader's by.", "COLUMNS", "--series-by")
    ] = None


def screen(
    files: Files,
    *,
    of: Annotated[str, option("The parameter or growth figure, such as max_rate or auc.", "NAME")],
    strains: Annotated[list[str], option("The column that names the strains or compounds.", "COLUMNS", "--by")],
    control: Annotated[
        list[str] | None, option("A control's label. By default the plate's typical well.", "LABEL")
    ] = None,
    plate: Annotated[list[str] | None, option("The columns that tell the plates apart.", "COLUMNS")] = None,
    per: Annotated[list[str] | None, option("Screen within each of these groups, such as medium.", "COLUMNS")] = None,
    condition: Annotated[str | None, option("Score each strain's interaction with this column.", "COLUMN")] = None,
    reference: Annotated[str | None, option("The condition to compare with.", "LABEL")] = None,
    positive: Annotated[list[str] | None, option("The label of a control with the full effect.", "LABEL")] = None,
    level: Level = 0.95,
    fdr: Annotated[float, option("The false discovery rate among the hits. By default 0.05.", "X")] = 0.05,
    model: Model = "logistic",
    out: Out = None,
    typed: Typed = False,
    report: Report = None,
    plot: Annotated[Path | None, option("Also draw the volcano, as .png, .svg or .pdf.", "FILE")] = None,
    reading: ReadingOfScreen,
    fitting: Fitting,
    spreading: Spreading,
) -> None:
    """Fit a stack of plates, and find the strains or compounds that differ.

    \b
    Example:
      fastgrowth screen plates/ --layout map.csv --of max_rate --by strain --control WT --out hits.xlsx
    """
    check_outputs({"--out": out, "--report": report, "--plot": plot}, files_read(files, reading) + scripts(model))
    with spreading.backend():
        fits = fitted(files, model_named(model), reading, fitting, spreading)
        found = fg.screen(
            fits,
            of,
            by=listed(strains),
            control=control,
            plate=listed(plate) or None,
            per=listed(per) or None,
            condition=condition,
            reference=reference,
            positive=positive,
            level=level,
            fdr=fdr,
        )
        record = cast("ScreenSummary", record_of(found))
        say("", *_findings(record))
        words = retyped(sys.argv[1:], files)
        if out and is_workbook(out):
            of_fits = results_sheets(fits.to_polars(derived=True, typed=typed), Batch(record_of(fits)), True, words)
            write_sheets(screen_sheets(record, typed) | of_fits, out)
            say_written(out)
        else:
            deliver(found.to_polars(typed=typed), out)
        if plot:
            deliver_picture(found.plot(), plot)
        save_report(report, fits, None, words, [found])
        advise(fits, None, words)


def _findings(screen: ScreenSummary) -> list[str]:
    hits = hits_of(screen)
    return [of_summary(hits) if len(hits) else screen.title, *screen.notes]
