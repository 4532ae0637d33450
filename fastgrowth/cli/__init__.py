"""The `fastgrowth` command. Results go to stdout or a file, and everything else to stderr.

Nothing heavy is imported until a command runs, so `--help` does not wait for Numba.
"""

import atexit
import gc
import logging
import sys
import warnings

import click

from .. import interrupts
from ..errors import InputError
from ..version import __version__
from . import fitting, many_files, modelling, optimizers, predicting, screening
from .declaring import Commands, as_command
from .options import with_read_interval
from .terminal import prepare_streams, say, warn

# New objects between two searches for garbage. At Python's usual few hundred, the searches take a fifth of a short job.
_COLLECT_AFTER = 200_000

app = Commands(
    help="Fit growth curves to many series at once, with no starting values.",
    epilog="Exit codes: 0 done, whatever the fits' statuses; 1 could not write; 2 a mistake in the call or the input, "
    "or a job too large; 3 some files of a batch failed; 130 interrupted.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
click.version_option(__version__, message="fastgrowth %(version)s", help="Print the version.")(app)
for _command in (
    fitting.fit,
    predicting.predict,
    many_files.batch,
    fitting.compare,
    fitting.contrast,
    fitting.dose_response,
    screening.screen,
    fitting.inspect,
    modelling.simulate,
    modelling.models,
    optimizers.benchmark,
):
    app.add_command(as_command(_command))


class _CompileNotice(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            say("Compiling for this CPU. It takes a few seconds, and is kept for next time.")


def main() -> None:
    gc.set_threshold(_COLLECT_AFTER)
    atexit.register(gc.freeze)  # or Python would search all that it holds, just before the system frees it anyway
    prepare_streams()
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    logger = logging.getLogger("fastgrowth")
    logger.addHandler(_CompileNotice())
    logger.setLevel(logging.INFO)
    run()


def run() -> None:
    """The command in `sys.argv`, with each failure as a message and an exit code."""
    sys.argv[1:] = with_read_interval(sys.argv[1:])
    try:
        with interrupts.exiting():
            # On Windows, Click would take every word for a pattern, and read plate1.csv for plate[1].csv.
            app(prog_name="fastgrowth", windows_expand_args=False)
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except MemoryError as error:
        wanted = f" ({' '.join(str(error).split())})" if str(error) else ""
        say(f"error: out of memory{wanted}. Split the job into smaller ones, or run it on a machine with more.")
        sys.exit(2)
    except OSError as error:
        say(f"error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        sys.exit(1)
