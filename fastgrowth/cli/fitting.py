"""The commands that read data: `fit`, `contrast`, `dose-response`, `compare` and `inspect`."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

lazy import numpy as np

import fastgrowth as fg

from .curves import Tabulating
from .declaring import option, warn_of_unused
from .fit_flags import Fitting
from .options import Files, Level, Model, Out, Reading, Resampling, Spreading, defined_in_file, listed, number
from .outputs import check_outputs, files_read, scripts
from .quantities import Quantities, parsed_quantities
from .retyping import retyped
from .terminal import deliver, say, say_written, show
lazy from ..api.face import record_of
lazy from ..api.findings import summaries_of, write_analysis
lazy from ..api.intervals import intervals_of
lazy from ..api.quantities import check_quantities, worked_out
lazy from ..experiments.dose.ratios import can_compare
lazy from ..experiments.dose.table import DoseSummary
lazy from ..intervals.bootstrap.run import check_bootstrap, check_level
lazy from ..intervals.likelihood import SERIAL, check_has_parameters
lazy from ..intervals.submodels import submodels_at_hand
lazy from ..models import lookup
lazy from ..output.advice import advice_on, as_text
lazy from ..output.batch import Batch
lazy from ..output.files import write_results
lazy from ..output.frames import to_polars
lazy from ..output.page import write_report
lazy from ..output.population import of_fits
lazy from ..output.quantities import NamedQuantity
lazy from ..output.tables import of_many
lazy from ..output.text import cell, labelled, text_table
lazy from ..populations.mixed.record import MixedSolution
lazy from ..reading.inventory import for_models
lazy from ..series.dataset import subset
lazy from ..storage.models.document import check_can_save

Typed = Annotated[bool, option("Keep the types of labels, and give null for a missing estimate.", None, "--typed")]
Report = Annotated[Path | None, option("Also write a report, as one HTML file.", "FILE")]


def fit(
    files: Files,
    *,
    model: Model = "logistic",
    out: Out = None,
    typed: Typed = False,
    report: Report = None,
    save: Annotated[Path | None, option("Also save the model as JSON, for `fastgrowth predict`.", "FILE")] = None,
    population: Annotated[Path | None, option("Also write the population's table, if there is one.", "FILE")] = None,
    submodels: Annotated[
        Path | None, option("With --covariates, write a table that compares each subset of them.", "FILE")
    ] = None,
    phases: Annotated[
        Path | None, option("With --model spline, also write a table of the phases of growth.", "FILE")
    ] = None,
    derived: Annotated[bool, option("Whether to add the growth figures. By default, yes.")] = True,
    quantity: Quantities = None,
    tabulating: Tabulating,
    reading: Reading,
    fitting: Fitting,
    resampling: Resampling,
    spreading: Spreading,
) -> None:
    """Fit a model to every series in the files.

    \b
    Examples:
      fastgrowth fit plate.xlsx --layout map.csv --model spline --out fits.xlsx --report report.html
      fastgrowth fit stand.csv --time age --value height --by tree --model richards --bootstrap 999
      fastgrowth fit stand.csv --by tree --model chapman_richards --random K,k --covariates K=site --base-age 50
      fastgrowth fit fish.csv --model von_bertalanffy --covariates Linf=sex,k=sex,origin=sex
    """
    _check_tables(model, fitting, population, submodels, phases)
    quantities = parsed_quantities(quantity)
    outputs = {"--out": out, "--report": report, "--save": save, "--population": population, "--phases": phases}
    outputs["--submodels"] = submodels
    tabulating.check(fitting.keywords())
    check_outputs(outputs | tabulating.outputs, files_read(files, reading) + scripts(model))
    check_resampling(resampling)
    law = model_named(model)
    if save:
        check_can_save(law)
    if resampling.interval == "profile":
        check_has_parameters(law)
    with spreading.backend():
        fits = fitted(files, law, reading, fitting, spreading)
        _compare_submodels(fits, submodels, typed)
        intervals: Any = None
        check_quantities(quantities, fits)
        sites, refusal = tabulating.sites_of(fits)
        if resampling.interval == "profile":
            intervals = fg.profile(fits, resampling.level, **spreading.keywords())
            _say_of_profile(intervals)
        elif resampling.bootstrap:
            intervals = fg.bootstrap(fits, seed=fitting.seed, **resampling.keywords(), **spreading.keywords())
            _say_of_intervals(intervals)
            if fitting.has_population:
                say("", of_fits(record_of(fits), record_of(intervals)))
        words = retyped(sys.argv[1:], files)
        own = worked_out(quantities, fits, intervals)
        batch = Batch(record_of(fits), intervals_of(intervals), own, None if sites is None else record_of(sites))
        _write_results(out, intervals or fits, batch, derived, typed, words)
        if save:
            fits.save(save)
            say_written(save)
        if population:
            deliver((intervals or fits).population.to_polars(typed=typed), population)
        if phases:
            deliver(fits.phases.to_polars(typed=typed), phases)
        if sites is not None:
            tabulating.write_sites(sites, typed)
        save_report(report, fits, intervals, words, [] if sites is None else [sites], own)
        tabulating.write_curves(batch, typed)
        advise(fits, intervals, words, own)
        if refusal:
            raise refusal


def _check_tables(
    model: str, fitting: Fitting, population: Path | None, submodels: Path | None, phases: Path | None
) -> None:
    """Each of these tables comes of one kind of fit."""
    if population and not fitting.has_population:
        raise fg.InputError("--population is the table of series fitted together. Give --random or --covariates too.")
    if submodels and not fitting.keywords().get("covariates"):
        raise fg.InputError("--submodels compares subsets of the covariates. Give --covariates too.")
    if phases and model.lower() != "spline":
        raise fg.InputError("phases are read off a spline, so --phases needs --model spline.")


def contrast(
    files: Files,
    *,
    of: Annotated[str, option("The parameter or growth figure, such as r or doubling_time.", "NAME")],
    group: Annotated[str, option("The column whose groups are compared.", "COLUMN")],
    reference: Annotated[str | None, option("The group to compare with. By default the first.", "LABEL")] = None,
    per: Annotated[list[str] | None, option("Compare within each of these groups.", "COLUMNS")] = None,
    ratio: Annotated[bool, option("Give ratios, not differences.", None, "--ratio")] = False,
    spread: Annotated[
        str, option("auto (the default), pooled over the groups, or separate for Welch's test.", "NAME")
    ] = "auto",
    means: Annotated[bool, option("Give each group's mean, not contrasts.", None, "--means")] = False,
    level: Level = 0.95,
    model: Model = "logistic",
    out: Out = None,
    typed: Typed = False,
    report: Report = None,
    reading: Reading,
    fitting: Fitting,
    spreading: Spreading,
) -> None:
    """Fit a model, and compare groups of series with a reference.

    \b
    Example:
      fastgrowth contrast plate.xlsx --layout map.csv --of r --group dose --reference 0 --ratio --report report.html
    """
    check_outputs({"--out": out, "--report": report}, files_read(files, reading) + scripts(model))
    if means and (ratio or reference is not None):
        raise fg.InputError("--means compares nothing, so it takes no --ratio or --reference. Leave one or other out.")
    if means:
        warn_of_unused(["spread"], "with --means", "Each mean has its own group's spread. Leave one or other out.")
    with spreading.backend():
        fits = fitted(files, model_named(model), reading, fitting, spreading)
        tables = [fg.summarise(fits, of, [*listed(per), group], level=level)]
        if not means:
            tables.append(
                fg.contrast(fits, of, group, reference, ratio=ratio, per=listed(per), spread=spread, level=level)
            )
        say(*map(repr, tables))
        words = retyped(sys.argv[1:], files)
        _deliver_analysis(tables[-1], out, typed, words)
        save_report(report, fits, None, words, tables)
        advise(fits, None, words)


def dose_response(
    files: Files,
    *,
    dose: Annotated[list[str], option("The column of doses, as in 0.5 µg/mL, or two for a checkerboard.", "COLUMNS")],
    of: Annotated[
        str | None, option("The parameter or figure. By default max_specific_rate, or auc for two drugs.", "NAME")
    ] = None,
    per: Annotated[list[str] | None, option("A curve for each of these groups, such as strain.", "COLUMNS")] = None,
    reference: Annotated[
        str | None, option("The curve whose EC50 the others are compared with. By default the first.", "LABEL")
    ] = None,
    limit: Annotated[str, option("The response at high doses: auto (the default), fit, or a number.", "X")] = "auto",
    mic_share: Annotated[float, option("The share of untreated growth left at the MIC. By default 0.1.", "X")] = 0.1,
    level: Level = 0.95,
    model: Model = "logistic",
    out: Out = None,
    typed: Typed = False,
    report: Report = None,
    reading: Reading,
    fitting: Fitting,
    spreading: Spreading,
) -> None:
    """Fit a model, and find the EC50 and the MIC of a growth figure against dose.

    \b
    Example:
      fastgrowth dose-response plate.xlsx --layout map.csv --dose conc --per strain --report report.html
      fastgrowth dose-response plate.xlsx --layout map.csv --dose imipenem,mupirocin --out board.xlsx
    """
    check_outputs({"--out": out, "--report": report}, files_read(files, reading) + scripts(model))
    at_high_doses = limit if limit in ("auto", "fit") else number("--limit", limit, "a number, fit or auto")
    with spreading.backend():
        fits = fitted(files, model_named(model), reading, fitting, spreading)
        drugs = dose if set(dose) <= fits.data.groups.keys() else listed(dose)  # a heading may have a comma
        of = of or ("auc" if len(drugs) == 2 else "max_specific_rate")
        table = fg.dose_response(
            fits,
            of,
            drugs[0] if len(drugs) == 1 else drugs,
            per=listed(per),
            limit=at_high_doses,
            level=level,
            mic_share=mic_share,
            reference=reference,
        )
        say(repr(table))
        if isinstance(record := record_of(table), DoseSummary) and can_compare(record):
            say("", repr(table.ratios()))
        words = retyped(sys.argv[1:], files)
        _deliver_analysis(table, out, typed, words)
        save_report(report, fits, None, words, [table])
        advise(fits, None, words)


def _deliver_analysis(table: Any, path: Path | None, typed: bool, words: list[str]) -> None:
    if path is None:
        deliver(table.to_polars(typed=typed), None)
    else:
        write_analysis(table, path, typed, words)
        say_written(path)


def model_named(reference: str) -> fg.Model:
    """This runs the file of a user's own model, so a command asks once."""
    return lookup(defined_in_file(reference))


def fitted(files: list[str], model: fg.Model, reading: Reading, fitting: Fitting, spreading: Spreading) -> Any:
    """Read and fit, and say what came of it."""
    options = fitting.keywords() | spreading.keywords()
    data = read_with(fitting.pooled_by, files, for_models([model], reading.keywords()) | spreading.keywords())
    fits = fg.fit(data, model=model, **options)
    say(repr(fits.data), of_many(record_of(fits), reviewed=True))
    if fitting.has_population:
        say("", of_fits(record_of(fits), None))
    elif options.get("shared"):
        say(repr(fits.sharing))
    return fits


def read_with(columns: list[str], files: list[str], options: dict[str, Any]) -> Any:
    """Unless --by is given, these columns tell the series apart too, if they are not the same throughout each."""
    if not columns or "by" in options:
        return fg.read(files, **options)
    guessed: list[str] = []
    with contextlib.suppress(fg.InputError):  # the columns may settle what could not be guessed
        data = fg.read(files, **options)
        known = {name.casefold() for name in (*data.groups, *data.constants)}
        columns, guessed = [name for name in columns if name.casefold() not in known], list(data.groups)
        if not columns:
            return data
    return fg.read(files, **options, by=[*guessed, *columns])


def _compare_submodels(fits: Any, path: Path | None, typed: bool) -> None:
    if path or submodels_at_hand(record_of(fits)) is not None:
        say("", repr(fits.submodels))
    elif isinstance(record_of(fits), MixedSolution) and record_of(fits).population.levels:
        say("", "To see which covariates are needed, give --submodels FILE.")
    if path:
        deliver(fits.submodels.to_polars(typed=typed), path)


def advise(fits: Any, intervals: Any, words: list[str], own: tuple[NamedQuantity, ...] = ()) -> None:
    """It comes last, where it stays on the screen."""
    advice = advice_on(Batch(record_of(fits), intervals_of(intervals), own), words)
    if text := as_text(advice):
        say("", text)


def _write_results(path: Path | None, results: Any, batch: Batch, derived: bool, typed: bool, words: list[str]) -> None:
    table = results.to_polars(derived=derived, typed=typed)
    for each in batch.quantities:
        columns = to_polars(each.columns)
        table = table.hstack(columns.fill_nan(None) if typed else columns)
    if path is None:
        deliver(table, None)
    else:
        write_results(table, batch, path, derived, words)
        say_written(path)


def check_resampling(resampling: Resampling) -> None:
    if resampling.interval == "profile":
        if resampling.bootstrap is not None:
            raise fg.InputError("--interval profile takes no resamples. Leave out either that or --bootstrap.")
        check_level(resampling.level)
        unused = vars(resampling).keys() - {"interval", "level"}
        warn_of_unused(sorted(unused), "with --interval profile", "Leave it out, or use --bootstrap 999 instead.")
    elif resampling.bootstrap is not None:
        check_bootstrap(**resampling.keywords())
    else:
        warn_of_unused(vars(resampling), "without --bootstrap", "For such intervals, add --bootstrap 999.")


def _say_of_profile(limits: Any) -> None:
    record = record_of(limits)
    say(f"{limits.level * 100:g}% {record.description} of the parameters.")
    if record.solution.plan.model.is_time_course:
        say("Growth figures and any --quantity keep their standard errors.")
    if serial := record.is_serial.sum():
        say(f"In {serial:,} series: {SERIAL}")
    if record.outcomes.any():
        say(f"Some ends are open or missing in {record.outcomes.any(axis=(1, 2)).sum():,} series: see interval_note.")


def _say_of_intervals(intervals: Any) -> None:
    bootstrap = record_of(intervals)
    say(f"{intervals.level * 100:g}% {bootstrap.description}.", *bootstrap.choices)
    if intervals.failed.any():
        say(f"Some refits failed in {(intervals.failed > 0).sum():,} series: see interval_note.")


def save_report(
    path: Path | None,
    fits: Any,
    intervals: Any,
    words: list[str],
    tables: Sequence[Any] = (),
    own: tuple[NamedQuantity, ...] = (),
) -> None:
    if path:
        write_report(record_of(fits), path, intervals_of(intervals), words, summaries_of(tables), own)
        say_written(path)


def compare(
    files: Files,
    *,
    models: Annotated[list[str], option("Two or more models, with commas between.", "NAMES")],
    out: Out = None,
    typed: Typed = False,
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
    check_outputs({"--out": out}, files_read(files, reading) + scripts(*listed(models)))
    chosen, options = [defined_in_file(name) for name in listed(models)], fitting.keywords()
    with spreading.backend():
        data = fg.read(files, **for_models(map(lookup, chosen), reading.keywords()), **spreading.keywords())
        result = fg.compare(data, chosen, **options, **spreading.keywords())
        say(f"{data!r}\n{result!r}")
        deliver(result.to_polars(derived=derived, typed=typed), out)


def inspect(
    files: Files,
    *,
    every: Annotated[bool, option("List every series, not the first ten.", None, "--all")] = False,
    reading: Reading,
) -> None:
    """Show what is found in the files, and every guess made. Nothing is fitted.

    \b
    Example:
      fastgrowth inspect plate.xlsx --layout map.csv
    """
    data = fg.read(files, **reading.keywords())
    shown = subset(data, np.arange(len(data) if every else min(len(data), 10)))
    columns = {"readings": np.array([np.count_nonzero(~np.isnan(y)) for y in shown.y])}
    for name, rows in (("times", shown.t), ("values", shown.y)):
        cells = [["/".join(map(cell, np.atleast_1d(x))) for x in (*row[:2], *row[2:][-1:])] for row in rows]
        columns[name] = np.array([", ".join([*each[:2], *["…"] * (len(each) > 2), *each[2:]]) for each in cells])
    show(f"{data!r}\n\n{text_table(labelled(shown, columns), len(data))}")
