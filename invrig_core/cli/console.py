"""What the command prints, on any console."""

from __future__ import annotations

import codecs
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..progress import Progress

_SPELLINGS = str.maketrans({"λ": "lambda", "²": "^2", "×": "x", "–": "-", "°": " degrees"})


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_SPELLINGS)
    return text.encode("ascii", "backslashreplace").decode("ascii"), error.end


def tolerate_legacy_consoles() -> None:
    codecs.register_error("invrig", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="invrig")


def complain(message: str) -> None:
    """Exactly one line on stderr."""
    print("invrig:", *message.splitlines(), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in facts)
    for label, text in facts:
        print(f"{label:<{width}}  {text}")


@contextmanager
def progress_bar(quiet: bool, unit: str = "frame") -> Iterator[Progress | None]:
    """A bar on a terminal, which leaves no line behind; progress lines in an Open Job Description task."""
    if not quiet and "OPENJD_SESSION_WORKING_DIR" in os.environ:
        yield _farm_progress()
    elif quiet or not sys.stderr.isatty():
        yield None
    else:
        from tqdm import tqdm

        # Frames finish in bursts: show the mean rate, and keep the clock running between them.
        with tqdm(
            desc="Preparing", bar_format="{desc}", unit=unit, smoothing=0, miniters=0, leave=False
        ) as bar:

            def show(done: int, total: int) -> None:
                if bar.total is None:
                    bar.desc, bar.bar_format, bar.initial = "Solving", None, done
                    bar.reset(total)
                bar.update(done - bar.n)

            yield show


def _farm_progress() -> Progress:
    shown = set()

    def show(done: int, total: int) -> None:
        percent = 100 * done // max(total, 1)
        if percent not in shown:
            shown.add(percent)
            print(f"openjd_progress: {percent}", flush=True)

    return show
