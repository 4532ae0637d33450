"""Single reads, from one file or from many, put together as a table with a row for each time."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..cells import names
from ..cells.grid import Grid
from ..cells.times import parse_times
from ..request import NO_AUDIT, Request, option, some
from ..roles.channels import chosen_channels
from .plates import Runs, table_of_runs
from .reads import Read

_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)"
    r"(?:[-_ t]*([0-2]\d)[-_.:h]?([0-5]\d)(?:[-_.:m]?([0-5]\d))?)?(?!\d)"
)
_UNITS = "|".join(sorted((word for word in names.UNIT_OF if word.isascii()), key=len, reverse=True))
_ELAPSED_IN_NAME = re.compile(
    rf"(?<![\d.])(?:\d+(?:\.\d+)? ?(?:{_UNITS})(?![a-z]))+|(?<![a-z])(?:day|hour|week|year)[ _]?\d+"
)
# Plates that are read in turn come minutes apart, and one plate's reads much further.
_IN_TURN_HOURS, _IN_TURN_SHARE, _PAUSE_OVER_TURN = 0.25, 0.4, 5


class Named(NamedTuple):
    """A read, with the name of its file or sheet."""

    name: str
    read: Read


def run_of(reads: list[Named], request: Request) -> tuple[Grid, str]:
    """The table, and the name of its channel."""
    reads, channel = _of_one_channel(reads, request)
    if len(reads) < 2:
        raise InputError(
            "it holds a single read, and so no run of times. Give the folder, or all the files, of the run."
        )
    times, plates = _times(reads, request)
    runs: Runs = defaultdict(list)
    for (_, read), time, plate in zip(reads, times, plates, strict=True):
        runs[plate, "Time"].append((time, read.plate))
    request.note(f"{len(reads):,} single reads were put together as {'one run' if len(runs) == 1 else 'runs'}.")
    typed = frozenset().union(*(read.grid.typed for _, read in reads))
    return table_of_runs(runs, replace(reads[0].read.grid, sheet="", typed=typed)), channel


def _of_one_channel(reads: list[Named], request: Request) -> tuple[list[Named], str]:
    """Where only the first of many reads has settings above it, they hold for all."""
    counts = Counter(read.channel for _, read in reads)
    if len(counts) == 2 and counts[reads[0].read.channel] == 1 < counts[""]:
        return reads, reads[0].read.channel
    chosen = chosen_channels(list(counts), request)
    if len(chosen) > 1 and max(counts.values()) > 1:
        raise InputError(f"the reads could be those of {some(chosen)}. Choose with {option('channel')}.")
    return [each for each in reads if each.read.channel in chosen], chosen[0]


def _times(reads: list[Named], request: Request) -> tuple[list[str], list[str]]:
    """Each read's time, and the name of its plate if there are several."""
    one_plate, stamps = [""] * len(reads), [read.stamp for _, read in reads]
    if request.interval:
        return [str(k) for k in range(len(reads))], one_plate
    times, plates = _from_names(reads) or ([], one_plate)
    if all(stamps) and len(set(stamps)) == len(stamps):
        request.note("Each read's time was taken from the lines above it.")
        times = stamps
    elif times:
        request.note(f"Each read's time was taken from its name, such as {times[0]} from {reads[0].name}.")
    else:
        raise _no_times(reads, request)
    if not any(plates):
        _check_one_plate(reads, times, request)
    return times, plates


def _from_names(reads: list[Named]) -> tuple[list[str], list[str]] | None:
    """The times and the plates, if the names give each plate each time just once."""
    times, rests = map(list, zip(*(_time_in_name(name) for name, _ in reads), strict=True))
    plates = _plates(rests)
    return (times, plates) if all(times) and len(set(zip(times, plates, strict=True))) == len(reads) else None


def _no_times(reads: list[Named], request: Request) -> InputError:
    dated = [read.stamp for _, read in reads if read.stamp]
    if len(set(dated)) == len(dated) > 2:
        _check_one_plate([each for each in reads if each.read.stamp], dated, request)
    undated = [name for name, read in reads if not read.stamp]
    which = f" There is no date in {some(dict.fromkeys(undated), 3)}." if dated and undated else ""
    return InputError(
        f"it has {len(reads):,} reads, but no time for each.{which} "
        f"If they are evenly spaced, give the time between them as {option('interval')}, such as '10 min'."
    )


def _time_in_name(name: str) -> tuple[str, str]:
    """The time, and the rest of the name."""
    stem = re.sub(r"\.[a-z]{3,7}$", "", names.folded(PurePath(name).name))
    elapsed, date = list(_ELAPSED_IN_NAME.finditer(stem)), _DATE_IN_NAME.search(stem)
    if date and (date[4] or not elapsed):
        clock = f" {date[4]}:{date[5]}:{date[6] or '00'}" if date[4] else ""
        return f"{date[1]}-{date[2]}-{date[3]}{clock}", _DATE_IN_NAME.sub("", stem).strip("-_. ")
    if len(elapsed) == 1:
        return elapsed[0][0], _DATE_IN_NAME.sub("", _ELAPSED_IN_NAME.sub("", stem)).strip("-_. ")
    return "", stem


def _plates(rests: list[str]) -> list[str]:
    """The rest of a name tells plates apart only if each comes again, as plate1 does and a running number does not."""
    counts = Counter(rests)
    return rests if len(counts) > 1 and min(counts.values()) > 1 else [""] * len(rests)


def _check_one_plate(reads: list[Named], times: list[str], request: Request) -> None:
    """Reads in one sheet are one plate's, since an instrument wrote them."""
    if not request.audit or len({name for name, _ in reads}) < len(reads):
        return
    parsed = parse_times(times, "", replace(request, notes=[]))
    if parsed.form != "date":
        return
    order = np.argsort(parsed.values)
    gaps = np.diff(parsed.values[order])
    in_turn = gaps < min(_IN_TURN_HOURS, np.quantile(gaps, 0.9) / _PAUSE_OVER_TURN)
    if in_turn.mean() > _IN_TURN_SHARE or gaps.sum() < _IN_TURN_HOURS:
        first, second = (reads[k].name for k in order[in_turn.argmax() :][:2])
        raise InputError(
            f"its reads come minutes apart, as {first} and {second} do, so they may be of several plates, and nothing "
            f"says which. Name one plate's sheets with {option('sheet')}, or give only its files. "
            f"If all are of one plate, give {NO_AUDIT}."
        )
