"""Time and memory to read large files, beside scikit-rf in the same run.

python -m benchmarks.reading
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
from skrf import Network

from extractor.readers.api import read

MEGABYTES = (0.01, 5, 50)
ROW_BYTES = 148
ENTRIES = ("11", "21", "12", "22")
HEADS = {
    "s2p": "# Hz S RI R 50\n",
    "csv": "Freq(Hz)," + ",".join(f"S{n}(REAL),S{n}(IMAG)" for n in ENTRIES) + "\n",
    "mdm": "BEGIN_DB\n#freq " + " ".join(f"R:S({i},{j}) I:S({i},{j})" for i, j in ENTRIES) + "\n",
}


def write_sweep(path: Path, megabytes: float) -> None:
    kind, rows = path.suffix[1:], int(megabytes * 1e6 / ROW_BYTES)
    table = np.column_stack([1e8 + 1e4 * np.arange(rows), np.random.default_rng(0).uniform(-1, 1, (rows, 8))])
    with path.open("w") as stream:
        stream.write(HEADS[kind])
        np.savetxt(stream, table, fmt="%.9e", delimiter="," if kind == "csv" else " ")
        stream.write("END_DB\n" if kind == "mdm" else "")


def seconds(reader: Callable[[str], object], path: Path, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        reader(str(path))
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| Format | Size, MB | ms a MB | Peak memory / size | Time / scikit-rf's |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in HEADS:
            for megabytes in MEGABYTES if kind == "s2p" else MEGABYTES[1:]:
                path = Path(folder) / f"sweep.{kind}"
                write_sweep(path, megabytes)
                size, repeats = path.stat().st_size, 50 if megabytes < 1 else 2
                ours, ratio = seconds(read, path, repeats), ""
                if kind == "s2p":
                    np.testing.assert_array_equal(read(path).s, Network(str(path)).s)
                    ratio = f"{ours / seconds(Network, path, repeats):.2f}"
                memory = peak_bytes(path) / size
                print(
                    f"| {kind} | {megabytes:g} | {1e9 * ours / size:.0f} | {memory:.1f} | {ratio} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
