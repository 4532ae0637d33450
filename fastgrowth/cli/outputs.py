"""The check, before any work, that outputs can be written, and replace neither inputs nor each other."""

import contextlib
import itertools
import os
import stat
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from ..data import located
from ..errors import InputError
from ..paths import as_path
from .options import Reading
from .terminal import check_stdout_is_open
lazy from ..output.files import FORMATS, check_target, check_writable
lazy from ..reading.files.sources import unfolded
lazy from ..reading.request import Request

# Any other flag writes a table.
_ENDINGS: dict[str, tuple[str, ...]] = {"--report": (".html", ".htm"), "--save": (".json",)}
_ENDINGS |= dict.fromkeys(("--plot", "--site-plot", "--plot-targets", "--plot-convergence"), (".png", ".svg", ".pdf"))


def check_outputs(outputs: Mapping[str, Path | None], inputs: Sequence[str | Path | None]) -> None:
    """`outputs` has the path, if any, of each flag that writes. Without --out, the table goes to standard output."""
    targets = {flag: check_target(path, _ENDINGS.get(flag, FORMATS)) for flag, path in outputs.items() if path}
    _check_distinct(targets)
    written = {flag: _status(target) for flag, target in targets.items()}
    if "--out" not in targets:
        _check_standard_output(written, inputs)
    for name, status in _statuses(inputs):
        if flag := _flag_of(status, written):
            alias = "" if Path(name) == outputs[flag] else f" (read as {name})"
            raise InputError(
                f"{flag} {str(outputs[flag])!r} is an input{alias}, and will not be overwritten. Choose another name."
            )
    for target in targets.values():
        check_writable(target)


def files_read(files: Iterable[str] | None, reading: Reading) -> list[Any]:
    """The files of data, with those found in a folder, and those of labels."""
    limits = {name: x for name, x in reading.keywords().items() if name in ("max_bytes", "max_cells")}
    maps, request = [located(reading.layout), located(reading.plate_labels)], Request(**limits)
    return [*(file for each in files or () for file in unfolded(located(each), maps, request)), *maps]


def scripts(*references: str) -> list[str]:
    """The file of each model or optimizer that is given as file.py:name."""
    return [reference.rpartition(":")[0] for reference in references]


def _check_distinct(targets: Mapping[str, Path]) -> None:
    for (flag, path), (other_flag, other) in itertools.combinations(targets.items(), 2):
        if _is_one_file(Path(os.path.realpath(path)), Path(os.path.realpath(other))):
            raise InputError(f"{other_flag} and {flag} name the same file, {str(path)!r}. Give each its own.")


def _is_one_file(path: Path, other: Path) -> bool:
    """Until both exist, nothing shows whether the disk tells capitals from small letters. Many do not."""
    if path.exists() and other.exists():
        return path.samefile(other)
    names = {unicodedata.normalize("NFC", each.name).casefold() for each in (path, other)}
    return len(names) == 1 and path.parent.is_dir() and other.parent.is_dir() and path.parent.samefile(other.parent)


def _check_standard_output(written: Mapping[str, os.stat_result | None], inputs: Sequence[str | Path | None]) -> None:
    """The shell may have sent it to a file, or closed it."""
    check_stdout_is_open("Give --out, or leave it open.")
    if (sent_to := _status(sys.stdout)) is None:
        return
    if flag := _flag_of(sent_to, written):
        raise InputError(f"standard output and {flag} go to the same file. Give each its own.")
    for name, status in _statuses(inputs):
        if os.path.samestat(status, sent_to):
            raise InputError(f"standard output goes to {name}, which is an input. Use --out, or send it elsewhere.")


def _flag_of(status: os.stat_result, written: Mapping[str, os.stat_result | None]) -> str | None:
    return next((flag for flag, each in written.items() if each and os.path.samestat(each, status)), None)


def _statuses(inputs: Sequence[str | Path | None]) -> Iterator[tuple[str, os.stat_result]]:
    for each in filter(None, inputs):
        is_piped = each == "-"
        if status := _status(sys.stdin if is_piped else as_path(each)):
            yield "standard input" if is_piped else str(each), status


def _status(file: Path | IO[str]) -> os.stat_result | None:
    """What identifies a file under any name. None for a pipe or a terminal, and for what does not exist."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        status = file.stat() if isinstance(file, Path) else os.fstat(file.fileno())
        return status if stat.S_ISREG(status.st_mode) else None
    return None
