"""The command `predict`."""

from typing import Annotated

import fastgrowth as fg

from .declaring import Arguments, option
from .options import Level, Out, Reading, defined_in_file, listed, one_file
from .outputs import check_outputs, files_read, scripts
from .terminal import deliver, say, say_written
lazy from ..api.saved import SavedModel, as_written, summary_of


def predict(
    files: Annotated[
        list[str], Arguments("MODEL is what `fit --save` wrote. TABLE has one reading to a row.", "MODEL TABLE")
    ],
    *,
    out: Out = None,
    level: Level = 0.95,
    base_age: Annotated[float | None, option("Add site_index at this age. By default the fit's own.", "AGE")] = None,
    baseline: Annotated[float | None, option("What the table's blanks read. By default as saved.", "X")] = None,
    model: Annotated[str | None, option("Your own law, as file.py:name, if one was fitted.", "NAME")] = None,
    time: Annotated[str | None, option("The column of times. By default as fitted.", "COLUMN")] = None,
    diameter: Annotated[str | None, option("The column of diameters. By default as fitted.", "COLUMN")] = None,
    value: Annotated[str | None, option("The column of readings. By default as fitted.", "COLUMN")] = None,
    by: Annotated[list[str] | None, option("The columns that tell series apart, or '' for none.", "COLUMNS")] = None,
    sheet: Annotated[str | None, option("The sheet that has the table.", "NAME")] = None,
    time_format: Annotated[str | None, option("Times are written as mm:ss, h:mm or a unit.", "FORM")] = None,
    decimal: Annotated[str | None, option("The decimal mark: . or ,", "MARK")] = None,
    encoding: Annotated[str | None, option("The text's encoding, such as cp1250.", "NAME")] = None,
    jobs: Annotated[int | None, option("How many cores to use. By default, all.", "N")] = None,
) -> None:
    """Give a table's rows back with predictions from a saved model.

    \b
    Example:
      fastgrowth predict model.json inventory.csv --out filled.xlsx
    """
    if len(files) != 2:
        raise fg.InputError("predict takes a model and then one table, as in: fastgrowth predict model.json new.csv")
    path, table = (str(one_file(each)) for each in files)
    check_outputs({"--out": out}, [path, *files_read([table], Reading()), *scripts(model or "")])
    saved = fg.load(path, model and defined_in_file(model))
    if not isinstance(saved, SavedModel):
        raise fg.InputError(f"{path!r} holds no model. Give the file that `fastgrowth fit --save` wrote.")
    predictions = saved.predict(
        table,
        level=level,
        base_age=base_age,
        baseline=baseline,
        time=time,
        diameter=diameter,
        value=value,
        by=listed(by) if by else None,
        sheet=sheet,
        time_format=time_format,
        decimal=decimal,
        encoding=encoding,
        n_jobs=jobs,
    )
    if out is None:
        deliver(as_written(predictions), None)
    else:
        predictions.write(out)
        say_written(out)
    say(repr(saved), *summary_of(predictions))
