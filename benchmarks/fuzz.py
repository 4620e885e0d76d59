"""Feed the readers damaged files, under caps on memory and time. Needs Linux, for the caps.

    python -m benchmarks.fuzz [FILES_FOR_EACH_READER [FIRST_SEED [READER ...]]]

A fault is anything but a sound result or a one-line InvRigError: another exception, a warning, running out
of memory, or running out of time. Each kind is printed once, with the seed that brings it back.
"""

import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.core.formats.fuzzing import targets, try_seed

SPARE_BYTES = 256 << 20
CPU_SECONDS = 2


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


def set_caps():
    def stop(*_):
        raise TooSlow

    signal.signal(signal.SIGPROF, stop)
    pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[0])
    cap = pages * resource.getpagesize() + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def fuzz(folder, name, target, seeds):
    outcomes, kinds, slowest = Counter(), set(), 0.0
    for seed in seeds:
        start = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            outcomes["read" if try_seed(folder, target, seed) else "refused"] += 1
        except (Exception, TooSlow) as error:
            outcomes["faults"] += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
            if kind not in kinds:
                kinds.add(kind)
                print(f"{name}, seed {seed}: {kind}: {str(error)[:200]!r}", file=sys.stderr)
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, time.process_time() - start)
    counts = " | ".join(f"{outcomes[key]:,}" for key in ("read", "refused", "faults"))
    print(f"| {name} | {counts} | {1000 * slowest:.0f} |", flush=True)
    return outcomes["faults"]


def main(count="8000", first="0", *names):
    seeds = range(int(first), int(first) + int(count))
    with tempfile.TemporaryDirectory() as scratch:
        readers = targets(Path(scratch))
        if "usd" in readers:  # USD reserves much address space as it starts
            try_seed(Path(scratch), readers["usd"], 0)
        set_caps()
        print("| Reader | Read | Refused | Faults | Slowest, ms |\n|---|---|---|---|---|")
        faults = sum(fuzz(Path(scratch), name, readers[name], seeds) for name in names or readers)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
