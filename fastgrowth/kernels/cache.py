"""Compiled code on disk: one checksummed file for each key, written whole or not at all, so no lock is needed.

The install fills one such folder inside the package, which is only read. What it lacks goes to the user's cache.
"""

import contextlib
import functools
import hashlib
import os
from pathlib import Path

lazy import platformdirs

_PACKAGE = Path(__file__).parent.parent
PREBUILT = _PACKAGE / "prebuilt"

# No code in these reaches a kernel, so a change to them keeps the cache. All else is hashed, wherever a kernel moves.
_NEVER_COMPILED = ("api", "cli", "output", "reading", "benchmarking", "experiments", "data", "prebuilt")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def source_digest() -> str:
    """A hash of every source file that can end up in compiled code. Numba's own cache watches one file only."""
    digest = hashlib.sha256()
    for folder, inner, names in os.walk(_PACKAGE):
        inner[:] = sorted(name for name in inner if name not in (*_NEVER_COMPILED, "__pycache__"))
        for name in sorted(name for name in names if name.endswith(".py")):
            with open(os.path.join(folder, name), "rb") as file:
                digest.update(file.read())
    return digest.hexdigest()[:16]


def _users_folder() -> Path:
    if given := os.environ.get("FASTGROWTH_CACHE_DIR"):
        return Path(given)
    return Path(platformdirs.user_cache_dir("fastgrowth", appauthor=False))


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def load(key: str) -> bytes | None:
    """What was built or saved under `key`, or None if it is missing or damaged."""
    return _load_from(PREBUILT, key) or _load_from(_users_folder(), key)


def _load_from(folder: Path, key: str) -> bytes | None:
    try:
        content = (folder / key).read_bytes()
    except OSError:
        return None
    payload = content[_CHECKSUM_BYTES:]
    return payload if content[:_CHECKSUM_BYTES] == _checksum(key, payload) else None


def save(key: str, payload: bytes) -> None:
    """Keep `payload` if there is somewhere to keep it. If not, the next process compiles again."""
    draft = _users_folder() / f"{key}.{os.urandom(16).hex()}.part"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, payload) + payload)
        draft.replace(draft.with_name(key))
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
