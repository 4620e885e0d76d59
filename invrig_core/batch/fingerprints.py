"""Whether input files still hold what they held, on this host or another."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

Fingerprints = dict[str, list[str]]
"""File name -> [digest of the contents, stamp]. Only the digest is compared.

The stamp, of size and times, is a shortcut: a file whose stamp is as recorded is not read again.
"""


def fingerprint(files: Sequence[Path], known: Mapping[str, list[str]], threads: int = 1) -> Fingerprints:
    def one(name: str, path: Path) -> list[str]:
        status = path.stat()
        stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        digest, known_stamp = known.get(name, ("", ""))
        return [digest if stamp == known_stamp else _digest(path), stamp]

    names = _names(files)
    with ThreadPoolExecutor(threads) as pool:
        return dict(zip(names, pool.map(one, names, files)))


def _names(files: Sequence[Path]) -> list[str]:
    """Distinct, though the layers of a USD scene may share a name, and free of where the files are."""
    seen: Counter[str] = Counter()
    names = []
    for path in files:
        seen[path.name] += 1
        names.append(path.name if seen[path.name] == 1 else f"{path.name} ({seen[path.name]})")
    return names


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:32]


def changed_files(old: Fingerprints, new: Fingerprints) -> list[str]:
    """What differs, in words."""
    return [
        *(f"{name} has changed" for name in old if name in new and old[name][0] != new[name][0]),
        *(f"{name} is gone" for name in old if name not in new),
        *(f"{name} is new" for name in new if name not in old),
    ]
