"""The whole command: what a run costs in a large campaign, and what a second worker gains."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import psutil

#: Four cases, whose runs spend about 10 µs in the loop.
SHORT = "-a heavy-tailed-ga -a one-plus-one-ea -p onemax -n 16,20"
#: Runs of a few seconds each, none of which succeeds.
LONG = "-a heavy-tailed-ga -p jump:k=20 -n 100 --budget 5e7 --runs 24 --no-report"
#: A new graph for each run.
EACH = "-a heavy-tailed-ga -p mst:vertices=10,instance=each --budget 500 --jobs 1"
ROUNDS = 3


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(flags: str) -> Cost:
    """Wall time from start to exit, and the peak of the memory of all its processes together."""
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "iohllga", "run", *flags.split(), "--out", out]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        if process.returncode:
            sys.exit(f"iohllga run {flags} failed")
        return Cost(time.perf_counter() - start, peak / 1e6)


def main() -> None:
    measure(f"{SHORT} --runs 1")  # fills the compiler's cache
    measure(f"{LONG} --budget 9")
    print(
        f"| Runs | Jobs | Milliseconds a run | Time against the first | Peak MB |\n{'| --- ' * 5}|"
    )
    first = None
    for runs, jobs in (100_000, "1"), (1_000_000, "1"), (100_000, "2"), (100_000, "1 --watch true"):
        seconds, megabytes = measure(f"{SHORT} --runs {runs // 4} --jobs {jobs}")
        first = first or seconds
        cells = f"{1000 * seconds / runs:.2f} | {seconds / first:.2g} | {megabytes:.0f}"
        print(f"| {runs:,} | {jobs} | {cells} |", flush=True)

    measure(f"{EACH} --runs 1")
    few, many = (measure(f"{EACH} --runs {runs}") for runs in (10_000, 100_000))
    print(
        f"\nWith an instance for each run, 10,000 take {few.seconds / 10:.2f} ms each, and "
        f"{few.megabytes:.0f} MB. Ten times as many take {many.seconds / few.seconds:.1f} times as "
        f"long, and {many.megabytes:.0f} MB."
    )

    pairs = [[measure(f"{LONG} --jobs {jobs}").seconds for jobs in (1, 2)] for _ in range(ROUNDS)]
    gains = sorted(one / two for one, two in pairs)
    print(
        f"\nOn long runs, two workers are {statistics.median(gains):.2f} times as fast as one "
        f"({gains[0]:.2f} to {gains[-1]:.2f})."
    )


if __name__ == "__main__":
    main()
