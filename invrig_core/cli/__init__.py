"""The `invrig` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ..errors import InvRigError
from .console import complain, tolerate_legacy_consoles


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 1 for bad input, 2 for bad flags, 130 for Ctrl-C."""
    tolerate_legacy_consoles()
    try:
        _run(argv)
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt as interrupt:
        complain(str(interrupt) or "interrupted")
        return 130
    except BrokenPipeError:  # as with `invrig info RIG | head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InvRigError, OSError, MemoryError) as error:
        complain(f"error: {_cause(error)}")
        return 1
    return 0


def _run(argv: Sequence[str] | None) -> None:
    # Imported here so that Maya, which lacks threadpoolctl and tqdm, can import `options` from this package.
    from threadpoolctl import threadpool_limits

    from ..cores import ONE_THREAD
    from .parser import parse

    args = parse(argv)
    os.environ.update(ONE_THREAD)  # for the libraries that are not loaded yet
    with threadpool_limits(1):
        args.run(args)
    sys.stdout.flush()


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try fewer --workers"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
