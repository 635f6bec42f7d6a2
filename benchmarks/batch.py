"""A batch on one core and on two, and its memory at 100 and 1,000 files: python -m benchmarks.batch [PART].

PART is speed or memory. Each run is the whole command, on a simulated wafer. Needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.wafer import TOPOLOGY, make_wafer

# Enough that the few seconds of starting up and of drawing the page do not decide the ratio.
SPEED_FILES = 600
MEMORY_FILES = (100, 1000)
# The cheapest fit, so that a thousand take under a minute; memory does not depend on it.
CHEAP = ("--model", TOPOLOGY, "--effort", "quick")


def run_batch(wafer, output, cores, *options):
    """Seconds of wall time and of processor time, and the peak megabytes of the command and of a worker."""
    command = [sys.executable, "-m", "extractor", "batch", wafer, "-o", output, *options]
    before, start = os.times(), time.perf_counter()
    peaks = {}
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, cores)
    ) as batch:
        while batch.poll() is None:
            for pid in (batch.pid, *_children(batch.pid)):
                peaks[pid] = _peak_megabytes(pid) or peaks.get(pid, 0.0)
            time.sleep(0.1)
    if batch.returncode not in (0, 3):
        raise SystemExit(f"The batch ended with status {batch.returncode}.")
    processor = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - start, processor, peaks.pop(batch.pid), max(peaks.values(), default=0.0)


def speed(folder, cores):
    make_wafer(folder / "speed", SPEED_FILES)
    run_batch(folder / "speed" / "die_1.s2p", folder / "warm", cores)
    print(f"{SPEED_FILES} files, default options, with the summary page")
    walls = []
    for count in (1, 2):
        wall, processor, *_ = run_batch(folder / "speed", folder / f"cores_{count}", cores[:count])
        print(f"  {count} core(s): {wall:6.1f} s, of which {processor / count / wall:.0%} at work")
        walls.append(wall)
    same = len({(folder / f"cores_{count}" / "summary.csv").read_bytes() for count in (1, 2)}) == 1
    print(f"  two cores are {walls[0] / walls[1]:.2f} times as fast; identical summaries: {same}")
    print(f"  again, with all finished: {run_batch(folder / 'speed', folder / 'cores_2', cores)[0]:.1f} s")


def memory(folder, cores):
    print("Peak resident memory")
    totals = []
    for count in MEMORY_FILES:
        make_wafer(folder / f"wafer_{count}", count, points=20)
        _, _, command, worker = run_batch(folder / f"wafer_{count}", folder / f"out_{count}", cores, *CHEAP)
        print(f"  {count:5} files: command {command:.0f} MB, each worker at most {worker:.0f} MB")
        totals.append(command + len(cores) * worker)
    print(f"  ratio, all processes together: {totals[1] / totals[0]:.3f}")


def _children(pid):
    try:
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return []
    return [int(child) for text in lists for child in text.split()]


def _peak_megabytes(pid):
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def main(parts):
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        raise SystemExit("This needs two cores.")
    with tempfile.TemporaryDirectory() as folder:
        for part in (speed, memory):
            if not parts or part.__name__ in parts:
                part(Path(folder), cores)


if __name__ == "__main__":
    main(sys.argv[1:])
