"""Talking to the person at the terminal."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
lazy import polars
lazy from matplotlib.figure import Figure

from ..paths import as_path
lazy from ..output.files import for_excel_instead, replacing, write_table, write_text

_CUT_SHORT = "fastgrowth.cut_short"  # a key in Click's context


class _Remarks(io.FileIO):
    """Drops what cannot be written. That nobody reads the remarks is no reason to lose the results."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def prepare_streams() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page must not stop a name from being shown
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.stderr is None:  # it was closed, and `print` would send the remarks among the results
        sys.stderr = io.TextIOWrapper(_Remarks(os.devnull, "w"), "utf-8", "backslashreplace")
    elif sys.stderr is sys.__stderr__ and (given := sys.stderr) and not given.isatty():
        remarks = io.BufferedWriter(_Remarks(given.fileno(), "w", closefd=False))
        sys.stderr = io.TextIOWrapper(remarks, given.encoding, "backslashreplace", line_buffering=True)


def say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def say_written(path: Path) -> None:
    say(f"Wrote {path}. {for_excel_instead(path)}".rstrip())


def warn(message: str) -> None:
    say(f"warning: {message}")


def warn_of_repeats(flag: str, values: Sequence[str]) -> None:
    """For a flag that takes one value. The last is used, as a script that overrides its own defaults expects."""
    if dropped := [each for each in dict.fromkeys(values) if each != values[-1]]:
        warn(
            f"{flag} was given more than once, so {values[-1]} is used and not {' or '.join(dropped)}. "
            "Give it once, or run the command once for each."
        )


def show(*lines: str) -> None:
    """Write a command's answer to stdout."""
    check_stdout_is_open("Leave it open, or send it to a file.")
    with _writing_stdout():
        print(*lines, sep="\n")


def deliver(table: polars.DataFrame, out: Path | None) -> None:
    """Write results to their file, or as CSV to stdout."""
    if out is None:
        with _writing_stdout():
            write_text(table, sys.stdout.buffer)
    else:
        write_table(table, out)
        say_written(out)


def deliver_picture(figure: Figure, path: Path) -> None:
    with replacing(as_path(path)) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=90)
    say_written(path)


def check_stdout_is_open(cure: str) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, f"standard output is closed, so the results have nowhere to go. {cure}")


def was_cut_short() -> bool:
    """Whether the running command could not write all that it had for stdout."""
    return _CUT_SHORT in click.get_current_context().meta


@contextlib.contextmanager
def _writing_stdout() -> Iterator[None]:
    """A failure does not stop the command, which may still have files to write."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        click.get_current_context().meta[_CUT_SHORT] = True
        if not _reader_has_left(error):
            say(f"error: could not write to standard output: {error.strerror or error}. Send it elsewhere.")


def _reader_has_left(error: OSError) -> bool:
    """Whether the program that reads our output, such as `head`, has had enough."""
    if isinstance(error, BrokenPipeError) or "Broken pipe" in str(error):  # polars gives only the words
        return True
    return sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
