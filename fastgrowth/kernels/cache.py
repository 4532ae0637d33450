"""Compiled code on disk: one checksummed file for each key, written whole or not at all, so no lock is needed."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import uuid
from pathlib import Path

import platformdirs

# No code in these reaches a kernel, so a change to them keeps the cache. All else is hashed, wherever a kernel moves.
_NEVER_COMPILED = ("api", "cli", "output", "reading", "benchmarking", "experiments")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def source_digest() -> str:
    """A hash of every source file that can end up in a kernel. Numba's own cache watches one file only."""
    digest, package = hashlib.sha256(), Path(__file__).parent.parent
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in _NEVER_COMPILED:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _folder() -> Path:
    root = os.environ.get("FASTGROWTH_CACHE_DIR") or platformdirs.user_cache_dir("fastgrowth", appauthor=False)
    return Path(root)


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()


def load(key: str) -> bytes | None:
    """What was saved under `key`, or None if it is missing or damaged."""
    try:
        content = (_folder() / key).read_bytes()
    except OSError:
        return None
    payload = content[_CHECKSUM_BYTES:]
    return payload if content[:_CHECKSUM_BYTES] == _checksum(key, payload) else None


def save(key: str, payload: bytes) -> None:
    """Keep `payload` if there is somewhere to keep it. If not, the next process compiles again."""
    draft = _folder() / f"{key}.{uuid.uuid4().hex}.part"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, payload) + payload)
        draft.replace(draft.with_name(key))
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
