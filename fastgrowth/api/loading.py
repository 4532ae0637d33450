"""`fastgrowth.load`, and the JSON files that it opens. Each names its `kind` and `version`."""

import json
import os
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..paths import as_path
from .benchmark_results import Benchmark
from .saved import SavedModel
lazy from ..benchmarking import stored
lazy from ..benchmarking.trials import Trials
lazy from ..output.files import check_target, replacing
lazy from ..storage.models import document


def _kinds(law: Any) -> dict[str, tuple[int, Callable[[dict[str, Any]], Any]]]:
    """The latest version of each, and how to open it."""
    return {
        stored.KIND: (stored.VERSION, lambda plain: Benchmark(Trials.of(*stored.from_plain(plain)))),
        document.KIND: (document.VERSION, lambda plain: SavedModel(document.from_file(plain, law))),
    }


def load(path: str | os.PathLike[str], model: Any = None) -> Any:
    """Open a file that fastgrowth saved. It is plain JSON, and no code in it is run.

    Parameters
    ----------
    path : str or path
        Of a model that `Fits.save` wrote, or of a benchmark's runs.
    model : Model, optional
        Your own law, if that is what was fitted. It must compute just what it did then.

    Returns
    -------
    SavedModel or Benchmark

    Examples
    --------
    >>> fg.fit(fg.example("yeast")).save("model.json")
    >>> fg.load("model.json").model
    'logistic'
    >>> result = fg.benchmark(["lm"], series=2, save="runs.json")
    >>> fg.load("runs.json").solved.tolist()
    [1.0, 1.0]
    """
    file, name = as_path(path), repr(os.fspath(path))
    if not file.is_file():
        raise InputError(f"there is no file {name}. Check the path.")
    try:
        plain = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is damaged, or is not JSON ({error}). For data, use fg.read.") from None
    if not (isinstance(plain, dict) and isinstance(plain.get("kind"), str) and isinstance(plain.get("version"), int)):
        raise InputError(f"{name} is no file that fastgrowth saved, as it names no kind. For data, use fg.read.")
    latest, opened = _kinds(model).get(plain["kind"], (0, None))
    if opened is None or plain["version"] > latest:
        raise InputError(
            f"{name} holds a {plain['kind']} of version {plain['version']}. Upgrade fastgrowth to open it."
        )
    try:
        return opened(plain)
    except document.NotTheLaw as error:
        raise InputError(f"{name}: {error}") from None
    except (LookupError, AttributeError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{name} is damaged: {cause}. Restore it, or save it again.") from None


def write_plain(plain: dict[str, Any], path: str | os.PathLike[str]) -> None:
    with replacing(check_target(path, (".json",))) as file:
        file.write(json.dumps(plain, allow_nan=False).encode())
