"""The commands that read data: `fit`, `compare` and `inspect`."""

import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import fastgrowth as fg

from .options import Files, Fitting, Model, Out, Reading, Resampling, Spreading, defined_in_file, listed, option
from .terminal import check_outputs, deliver, say


def fit(
    files: Files,
    *,
    model: Model = "logistic",
    out: Out = None,
    report: Annotated[Path | None, option("Also write a report, as one HTML file.", "FILE")] = None,
    derived: Annotated[bool, option("Whether to add the growth figures. By default, yes.")] = True,
    reading: Reading,
    fitting: Fitting,
    resampling: Resampling,
    spreading: Spreading,
) -> None:
    """Fit a model to every series in the files.

    \b
    Examples:
      fastgrowth fit plate.xlsx --layout map.csv --model baranyi --out fits.xlsx --report report.html
      fastgrowth fit stand.csv --time age --value height --by tree --model richards --bootstrap 999
    """
    from ..inference.intervals import check_bootstrap
    from ..models import lookup

    check_outputs({None: out, (".html", ".htm"): report}, [*files, reading.layout, model])
    chosen, options = lookup(defined_in_file(model)), fitting.keywords()
    if resampling.bootstrap is not None:
        check_bootstrap(**resampling.keywords())
    with spreading.backend():
        data = fg.read(files, **reading.keywords())
        fits = fg.fit(data, model=chosen, **options, **spreading.keywords())
        say(f"{data!r}\n{fits!r}", *_findings(fits))
        settings = resampling.keywords() | spreading.keywords()
        intervals = fg.bootstrap(fits, seed=fitting.seed, **settings) if resampling.bootstrap else None
        if intervals is not None and intervals.failed.any():
            say(
                f"{intervals.failed.sum():,} refits failed, in {(intervals.failed > 0).sum():,} series: see interval_note."
            )
        deliver((intervals or fits).to_polars(derived=derived), out)
        if report:
            from ..report.page import write_report

            write_report(fits, report, intervals, shlex.join(["fastgrowth", *sys.argv[1:]]))
            say(f"Wrote {report}.")


def _findings(fits: Any) -> list[str]:
    """The commonest messages of fits that are not plainly good."""
    counts = Counter(fits.message[(fits.status != "ok") | fits.poor_shape])
    return [f"{count:>7,} × {message}" for message, count in counts.most_common(4)]


def compare(
    files: Files,
    *,
    models: Annotated[list[str], option("Two or more models, with commas between.", "NAMES")],
    out: Out = None,
    derived: Annotated[bool, option("Whether to add the winner's growth figures. By default, no.")] = False,
    reading: Reading,
    fitting: Fitting,
    spreading: Spreading,
) -> None:
    """Fit several models, and say which each series supports.

    \b
    Example:
      fastgrowth compare plate.xlsx --models logistic,gompertz,baranyi --out choice.csv
    """
    check_outputs({None: out}, [*files, reading.layout, *listed(models)])
    chosen, options = [defined_in_file(name) for name in listed(models)], fitting.keywords()
    data = fg.read(files, **reading.keywords())
    with spreading.backend():
        result = fg.compare(data, chosen, **options, **spreading.keywords())
        say(f"{data!r}\n{result!r}")
        deliver(result.to_polars(derived=derived), out)


def inspect(files: Files, *, reading: Reading) -> None:
    """Show what is found in the files, and every guess made. Nothing is fitted.

    \b
    Example:
      fastgrowth inspect plate.xlsx --layout map.csv
    """
    import numpy as np

    from ..fitting.summary import cell, labelled, text_table

    data = fg.read(files, **reading.keywords())
    shown = data._take(np.arange(min(len(data), 10)))
    columns = {"readings": np.array([np.count_nonzero(~np.isnan(y)) for y in shown.y])}
    for name, rows in (("times", shown.t), ("values", shown.y)):
        cells = [["/".join(map(cell, np.atleast_1d(x))) for x in (*row[:2], *row[2:][-1:])] for row in rows]
        columns[name] = np.array([", ".join([*each[:2], *["…"] * (len(each) > 2), *each[2:]]) for each in cells])
    print(f"{data!r}\n\n{text_table(labelled(shown, columns), len(data))}")
