"""Plant a seeded sample of small bugs in the statistical code, and print the share that the tests catch."""

import argparse
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .planting import Mutant, absent, every_mutant
from .reach import Reach
from .trials import Bench, Outcome

ROOT = Path(__file__).resolve().parents[2]
_OTHER_TESTS = ("benchmarking", "cli", "kernels", "models", "output", "reading", "series")  # folders of tests/


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.mutants", description=__doc__)
    parser.add_argument("tests", nargs="*", type=Path, help="files or folders (default: those about statistics)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the sample (default: 0)")
    parser.add_argument("--count", type=int, default=60, help="how many bugs to plant (default: 60)")
    parser.add_argument("--jobs", type=int, default=2, help="how many to try at once (default: 2)")
    parser.add_argument("--patience", type=float, default=40, help="seconds of tests for each bug (default: 40)")
    parser.add_argument("--at", default="", metavar="PATH[:LINE]", help="plant only there, to try a new test")
    arguments = parser.parse_args()
    if min(arguments.count, arguments.jobs) < 1:
        parser.error("--count and --jobs must be 1 or more.")
    if missing := [str(path) for path in arguments.tests if not path.exists()]:
        parser.error(f"there is no {', '.join(missing)}.")
    return arguments


def _test_files(given: list[Path]) -> list[str]:
    paths = given or [path for path in (ROOT / "tests").iterdir() if path.is_dir() and path.name not in _OTHER_TESTS]
    files = {file for path in paths for file in ([path] if path.is_file() else path.rglob("test_*.py"))}
    return sorted(file.resolve().relative_to(ROOT).as_posix() for file in files)


def _sample(tree: Path, arguments: argparse.Namespace) -> list[Mutant]:
    path, _, line = arguments.at.partition(":")
    every = [each for each in every_mutant(tree) if path in each.path and line in ("", str(each.start[0]))]
    if not every:
        raise SystemExit(f"No bug can be planted at {arguments.at}.")
    if missing := absent(tree):
        print(f"Listed as statistical, but not found: {', '.join(missing)}")
    print(f"Planting {min(arguments.count, len(every))} of {len(every):,} possible bugs, with seed {arguments.seed}")
    return random.Random(arguments.seed).sample(every, min(arguments.count, len(every)))


def main() -> None:
    arguments = _arguments()
    with tempfile.TemporaryDirectory(prefix="mutants-") as scratch, ThreadPoolExecutor(arguments.jobs) as pool:
        bench = Bench(ROOT, Path(scratch).resolve())
        sample = _sample(bench.tree, arguments)
        reach = Reach(bench.tree, list(pool.map(bench.record_of, _test_files(arguments.tests))))

        def trial(mutant: Mutant) -> Outcome:
            began = time.perf_counter()
            outcome = bench.trial(mutant, reach.of(mutant), arguments.patience)
            verdict = "caught" if outcome.caught else "SURVIVED"
            print(f"{verdict:8} {time.perf_counter() - began:3.0f} s  {mutant}: {outcome.how}", flush=True)
            return outcome

        survivors = [each for each, outcome in zip(sample, pool.map(trial, sample), strict=True) if not outcome.caught]
        for mutant in survivors:
            print(f"\n{mutant.diff((bench.tree / mutant.path).read_text('utf-8'))}")
    caught = len(sample) - len(survivors)
    print(f"\nCaught {caught} of {len(sample)} ({caught / len(sample):.0%}).")


if __name__ == "__main__":
    main()
