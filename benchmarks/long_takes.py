"""Time and peak memory of a smoothed `invrig solve` on a PC2 file, and on one ten times as long.

    python -m benchmarks.long_takes [FRAMES]

The scans are simulated: Aura posed by a speech take, with noise, played to and fro. Memory is the resident
size of the command and all its workers together. It needs psutil, and 1.2 GB of temporary files.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil

from invrig_core import save_rig
from invrig_core.batch.cores import available_cores
from invrig_core.formats.pc2 import write_pc2
from tests import shared_data

from .whole_command import INVRIG


def write_takes(folder, counts):
    aura = shared_data.aura()
    meshes = aura.noisy(aura.evaluate(aura.take())).astype(np.float32)
    for count in counts:
        write_pc2(folder / f"{count}.pc2", islice(cycle([*meshes, *meshes[::-1]]), count), count, 1)


def measure(command):
    """Seconds, the peak in MB, and the mean number of busy cores."""
    started, peak, worked = time.perf_counter(), 0, {}
    process = psutil.Popen(command)
    while process.poll() is None:
        with suppress(psutil.Error):  # one of them has just ended
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            worked.update({member.pid: sum(member.cpu_times()[:2]) for member in family})
        time.sleep(0.03)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    seconds = time.perf_counter() - started
    return seconds, peak / 1e6, sum(worked.values()) / seconds


def main(short=1500):
    counts = (short, 10 * short)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_rig(shared_data.aura_rig(), folder / "rig.npz")
        write_takes(folder, counts)
        solve = [*INVRIG, "solve", "-o", folder / "w.csv", "--lambda=2.5", "--smooth=100", "--quiet"]
        runs = [measure([*solve, folder / "rig.npz", folder / f"{count}.pc2"]) for count in counts]
    print(f"| Frames | Seconds | Ratio | Peak memory (MB) | Ratio | Busy cores, of {available_cores()} |")
    print("|---|---|---|---|---|---|")
    for count, (seconds, peak, busy) in zip(counts, runs):
        time_ratio, memory_ratio = seconds / runs[0][0], peak / runs[0][1]
        print(
            f"| {count:,} | {seconds:.1f} | {time_ratio:.1f} | {peak:.0f} | {memory_ratio:.2f} | {busy:.1f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
