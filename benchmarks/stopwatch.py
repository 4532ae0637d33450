"""Run the command, or the script beside it, and print the seconds of its stages and its peak memory as JSON.

    python -m benchmarks.stopwatch fastgrowth fit plate.csv --out fits.csv
    python -m benchmarks.stopwatch script plate.csv

It imports nothing that the job would not, and nothing sooner.
"""

import contextlib
import json
import re
import sys
import time

SECONDS = {}


@contextlib.contextmanager
def stage(name):
    began = time.perf_counter()
    yield
    SECONDS[name] = time.perf_counter() - began
    SECONDS["write"] = -time.perf_counter()  # all that follows the last stage. `main` adds the time of its end.


def command():
    import fastgrowth as fg
    from fastgrowth import cli

    def read(*arguments, **options):
        from fastgrowth.reading.read import read

        with stage("read"):
            return read(*arguments, **options)

    def fit(*arguments, **options):
        from fastgrowth.api.fitting import fit

        with stage("fit"):
            fits = fit(*arguments, **options)
        with stage("cautions"):  # the fits keep them for the command
            str(fits.advice)
        return fits

    fg.read, fg.fit = read, fit
    try:
        cli.main()
    except SystemExit as end:
        if end.code:
            raise


def script():
    from . import by_hand

    by_hand.read, by_hand.fit = stage("read")(by_hand.read), stage("fit")(by_hand.fit)
    by_hand.main()


def peak_megabytes():
    """Of this process, on Linux or macOS."""
    import resource

    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss starts from the parent's figure.
    with open("/proc/self/status") as status:
        return int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]) * 1024 / 1e6


def main():
    {"fastgrowth": command, "script": script}[sys.argv.pop(1)]()
    SECONDS["write"] += time.perf_counter()
    print(json.dumps({"stages": SECONDS, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main()
