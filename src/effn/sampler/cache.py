"""Keep compiled code between runs. Any trouble with the cache only costs a compilation.

An entry is named by a digest of all that shaped it, so an upgrade never reads an old one. It is
renamed into place whole, so concurrent runs cannot mix, and it carries its own checksum.
"""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

_CHECKSUM_BYTES = 32


def read(key: str) -> bytes | None:
    try:
        saved = _path(key).read_bytes()
    except OSError:
        return None
    checksum, content = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write(key: str, content: bytes) -> None:
    path = _path(key)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            staged = Path(scratch) / path.name
            staged.write_bytes(hashlib.sha256(content).digest() + content)
            staged.replace(path)


def _path(key: str) -> Path:
    folder = Path(os.environ.get("EFFN_CACHE") or platformdirs.user_cache_dir("effn"))
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.code"
