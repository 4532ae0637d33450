"""The `models` and `simulate` commands."""

from pathlib import Path
from typing import Annotated

lazy import numpy as np
lazy import polars as pl

import fastgrowth as fg

from ..errors import InputError
from ..limits import ROWS
from .declaring import option
from .options import T0, Out, assignments, defined_in_file, grid, one_file
from .outputs import check_outputs, scripts
from .parameter_sets import labels_and_values, read_sets
from .terminal import deliver, show
lazy from ..models import ALIASES, NAMED, lookup_law
lazy from ..models.definition import origin_name
lazy from ..models.lagging import SUFFIX, with_lag
lazy from ..output.frames import to_polars


def models() -> None:
    """List every model, with its law and parameters."""
    for name, model in NAMED.items():
        show(name + "".join(f" (or {alias})" for alias, meant in ALIASES.items() if meant == name))
        show(f"  {model.law}")
        for parameter in model.parameters:
            usual = "" if parameter.usual is None else f"; fixed at {parameter.usual:g} unless given bounds"
            show(f"    {parameter.name:<7}{parameter.meaning} ({parameter.domain_text}{usual})")
        show("")
    show("With --lag, or +lag after its name, a law that starts from x0 gains a lag before growth.")


def simulate(
    *,
    model: Annotated[str | None, option("As for fit. By default that of --params, or else logistic.", "NAME")] = None,
    times: Annotated[str, option("FIRST:LAST:STEP, or a list such as 0,1,2.5.", "TIMES")],
    param: Annotated[list[str] | None, option("Parameters, as in r=0.5,K=2.", "NAME=X")] = None,
    params: Annotated[Path | None, option("A CSV file with a set of parameters in each row.", "FILE")] = None,
    t0: T0 = None,
    out: Out = None,
    max_rows: Annotated[int | None, option(ROWS.help, "N")] = None,
) -> None:
    """Draw a model's curve, without noise, as a long table.

    \b
    Examples:
      fastgrowth simulate --model cui_lawson --param r=0.5,K=2,x0=0.01,c=0.8 --times 0:24:0.5
      fastgrowth simulate --params fits.csv --times 0:150:10
    """
    params = params and one_file(params)
    check_outputs({"--out": out}, [params, *scripts(model or "")])
    table, given = read_sets(params) if params else None, assignments("--param", param)
    curves = 1 if table is None else max(table.height, 1)
    t = grid("--times", times, lambda count: ROWS.check(curves * count, max_rows))
    chosen = _law_to_simulate(model, table, params)
    labels, from_file = (
        ({}, {}) if table is None else labels_and_values(table, params, chosen.parameter_names, origin_name(chosen))
    )
    origin = from_file.pop(origin_name(chosen), None)
    if "x0" in given or "x0" not in chosen.stand_ins:
        from_file.pop("log_x0", None)
    sizes = fg.simulate(chosen, t, from_file | given, t0=origin if t0 is None else t0)
    sizes = sizes.reshape(-1, len(t), chosen.species)
    names = (
        ["size" if chosen.is_time_course else "height"]
        if chosen.species == 1
        else [f"size{k + 1}" for k in range(chosen.species)]
    )
    curves = to_polars(
        {chosen.against.value: np.tile(t, len(sizes))} | {name: sizes[..., k].ravel() for k, name in enumerate(names)}
    )
    if labels:
        rows = np.arange(len(sizes), dtype=np.uint32).repeat(len(t))
        named = {each.name: each.alias("").gather(rows) for each in to_polars(labels)}
        curves = pl.DataFrame(named | curves.to_dict())
    deliver(curves, out)


def _law_to_simulate(model: str | None, table: pl.DataFrame | None, params: Path | None) -> fg.Model:
    """The one that is named, or else the one that the table of parameters was fitted by. The two must agree."""
    fitted = [] if table is None or "model" not in table.columns else table["model"].unique().drop_nulls().to_list()
    chosen = lookup_law(defined_in_file(model or next(iter(fitted), "logistic")), "be simulated")
    if fitted == [chosen.name + SUFFIX]:
        chosen = with_lag(chosen)
    if others := [name for name in fitted if name != chosen.name]:
        raise InputError(
            f"{params} has fits of {others[0]}, not {chosen.name}. Give one model's rows, or another --model."
        )
    return chosen
