"""Time and peak memory of reading each layout: ``python benchmarks/reading.py [ROWS ...]``.

Every file is read in a process of its own, whose peak resident memory is reported. Every record
has its own id and a frequency of 1, which is the most work for the reader.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

OCCASIONS = 10
PAIRS = np.array(["00", "10", "01", "11"])
READER = """
import resource, sys, time
from jstl_bayes.formats.read import read_histories
start = time.process_time()
data = read_histories(sys.argv[1])
seconds = time.process_time() - start
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(seconds, peak / 1e6, data.n_records)
"""


def histories(count: int) -> Iterator[list[str]]:
    """Random possible histories, made in batches so that this process stays small."""
    rng = np.random.default_rng(1)
    for done in range(0, count, 10_000):
        size = min(10_000, count - done)
        first = rng.integers(OCCASIONS, size=(size, 1))
        since = np.arange(OCCASIONS) - first
        caught = (since == 0) | ((since > 0) & (rng.random(since.shape) < 0.4))
        held = since < rng.geometric(0.15, size=(2, size, 1))
        yield from PAIRS[caught * (held[0] + 2 * held[1])].tolist()


def history_column(rows: int) -> Iterator[str]:
    yield "id,history,freq"
    for n, history in enumerate(histories(rows)):
        yield f"A{n},{' '.join(history)},1"


def column_an_occasion_and_tag(rows: int) -> Iterator[str]:
    yield "id," + ",".join(f"L{n},R{n}" for n in range(1, OCCASIONS + 1))
    for n, history in enumerate(histories(rows)):
        yield f"A{n},{','.join(''.join(history))}"


def mark_inp(rows: int) -> Iterator[str]:
    for n, history in enumerate(histories(rows)):
        yield f"/* A{n} */ {''.join(history)} {n % 2} {1 - n % 2};"


def row_a_capture(rows: int) -> Iterator[str]:
    yield "date,left_tag,right_tag"
    written = 0
    for n, history in enumerate(histories(rows)):
        for year, (left, right) in enumerate(history, 2001):
            if "1" in (left, right):
                yield f"{year}-06-{1 + n % 28:02},{f'L{n}' * int(left)},{f'R{n}' * int(right)}"
                written += 1
        if written >= rows:
            return


def row_a_capture_with_more_columns(rows: int) -> Iterator[str]:
    """The reader must judge these columns, and try its cures for the two species."""
    lines = row_a_capture(rows)
    yield next(lines) + ",sex,species,mass,crew"
    for row, line in enumerate(lines):
        animal = int(max(line.split(",")[1:])[1:])
        traits = "FM"[animal % 2], ("vole", "shrew")[animal % 3 > 0]
        yield ",".join([line, *traits, f"{20 + row * 7 % 199 / 10}", "ABCDE"[row % 5]])


LAYOUTS = (
    history_column,
    column_an_occasion_and_tag,
    mark_inp,
    row_a_capture,
    row_a_capture_with_more_columns,
)


def main(sizes: list[int]) -> None:
    print("| layout | rows | records | CPU seconds | peak MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.txt")
        for layout in LAYOUTS:
            for rows in sizes:
                with path.open("w") as file:
                    file.writelines(f"{line}\n" for line in layout(rows))
                out = subprocess.check_output([sys.executable, "-c", READER, path], text=True)
                seconds, peak, records = map(float, out.split())
                name = layout.__name__.replace("_", " ")
                print(f"| {name} | {rows:,} | {records:,.0f} | {seconds:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100_000, 1_000_000])
