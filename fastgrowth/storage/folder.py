"""The folder of results: its format and settings, and which of its files are ours.

Nothing is removed but our own drafts, and a stale result once its successor is written.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..output.files import replacing
from ..reading.request import option
from .results import Record, has_our_name, name_for, record_in

FORMAT = 1
_MANIFEST = "_fastgrowth.json"  # Spark and Arrow pass over a name that starts so
_DRAFTS = f".{'[0-9a-f]' * 32}.part"  # as `replacing` names them. A kill leaves one behind.


class Folder:
    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self._settings = path, settings
        self.digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()

    def open(self, redo: bool) -> None:
        """Make it ready for results with these settings. Unless `redo`, it must hold none with others."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{str(self.path)!r} is a file. Give a folder for the results.")
        earlier = self._earlier_settings()
        if not redo and any(record.settings != self.digest for record in self.records()):
            raise InputError(
                f"{str(self.path)!r} has results that were made with other options{self._changes(earlier)}. "
                f"Choose another folder, or replace them with {option('redo')}."
            )
        self.path.mkdir(parents=True, exist_ok=True)
        for draft in self.path.glob(_DRAFTS):
            draft.unlink(missing_ok=True)
        if earlier != self._settings:
            for record in self.records():
                if record.settings != self.digest:
                    self.retire(record.source)
            with replacing(self.path / _MANIFEST) as file:
                file.write(json.dumps({"format": FORMAT, "settings": self._settings}, indent=2).encode())

    def _earlier_settings(self) -> dict[str, Any] | None:
        path = self.path / _MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
            if manifest["format"] <= FORMAT:
                return dict(manifest["settings"])
        except FileNotFoundError:
            return None
        except KeyError, TypeError, ValueError:
            raise InputError(f"{str(path)!r} is damaged. Delete it and run again: the results are kept.") from None
        raise InputError(
            f"{str(self.path)!r} is in format {manifest['format']}, and this fastgrowth knows format {FORMAT}. "
            "Upgrade fastgrowth, or choose another folder."
        )

    def _changes(self, earlier: dict[str, Any] | None) -> str:
        if earlier is None or earlier == self._settings:
            return ""
        pairs = {name: (earlier.get(name), self._settings.get(name)) for name in earlier | self._settings}
        shown = {name: ["not given" if x is None else x for x in pair] for name, pair in pairs.items()}
        return ": " + "; ".join(f"{name} was {old}, and is {new}" for name, (old, new) in shown.items() if old != new)

    def result_of(self, source: str) -> Path:
        return self.path / name_for(source)

    def records(self) -> Iterator[Record]:
        """Read as they are needed, since there may be very many."""
        return filter(None, map(record_in, filter(has_our_name, self.tables())))

    def tables(self) -> list[Path]:
        return sorted(self.path.glob("*.parquet"))

    def retire(self, source: str) -> None:
        """It is not deleted, since a mistyped source or a disk that is not mounted makes every one stale."""
        result = self.result_of(source)
        result.replace(stale_twin(result))

    def clear_place(self, source: str) -> str | None:
        """What has the name of a missing result is damaged, or was edited. It gets a free name, which is returned."""
        result = kept = self.result_of(source)
        while kept.exists(follow_symlinks=False):
            kept = kept.with_name(f"{kept.name}.kept")
        return None if kept == result else result.rename(kept).name


def stale_twin(result: Path) -> Path:
    return result.with_suffix(".stale")
