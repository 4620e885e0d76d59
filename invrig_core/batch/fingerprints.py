"""Whether input files still hold what they held, on this host or another."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from unicodedata import normalize

Fingerprints = dict[str, list[str]]
"""File name -> [digest of the contents, stamp]. Only the digest is compared.

The stamp, of size and times, is a shortcut: a file whose stamp is as recorded is not read again.
"""

_SEGMENT, _BLOCK = 1 << 26, 1 << 20
"""A large cache is hashed in segments, so that every core can take some. A block is one read."""


def fingerprint(files: Sequence[Path], known: Mapping[str, list[str]], threads: int = 1) -> Fingerprints:
    prints: Fingerprints = {}
    segments: dict[str, list[Future[bytes]]] = {}
    pool = ThreadPoolExecutor(threads)
    try:
        for name, path in zip(_names(files), files):
            status = path.stat()
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            digest, known_stamp = known.get(name, ("", ""))
            prints[name] = [digest, stamp]
            if stamp != known_stamp:
                starts = range(0, status.st_size, _SEGMENT)
                segments[name] = [pool.submit(_hash_segment, path, start) for start in starts]
        for name, hashes in segments.items():
            prints[name][0] = hashlib.sha256(b"".join(each.result() for each in hashes)).hexdigest()[:32]
    finally:
        pool.shutdown(cancel_futures=True)
    return prints


def _names(files: Sequence[Path]) -> list[str]:
    """Distinct, though the layers of a USD scene may share a name, and free of where the files are."""
    seen: Counter[str] = Counter()
    names = []
    for name in (normalize("NFC", path.name) for path in files):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def file_name(name: str) -> str:
    """Of the file that has this name among the fingerprints."""
    return re.sub(r" \([0-9]+\)$", "", name)


def _hash_segment(path: Path, start: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        file.seek(start)
        while file.tell() < start + _SEGMENT and (block := file.read(_BLOCK)):
            digest.update(block)
    return digest.digest()


def changed_files(old: Fingerprints, new: Fingerprints) -> list[str]:
    """What differs, in words."""
    old = {normalize("NFC", name): each for name, each in old.items()}  # as macOS may have listed them
    return [
        *(f"{name} has changed" for name in old if name in new and old[name][0] != new[name][0]),
        *(f"{name} is gone" for name in old if name not in new),
        *(f"{name} is new" for name in new if name not in old),
    ]
