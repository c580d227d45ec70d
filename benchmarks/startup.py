"""What a newcomer waits for: the first command, and any later one. Give other checkouts to compare.

python benchmarks/startup.py [CHECKOUT ...]
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import print_table

HERE = Path(__file__).parents[1]
COMMAND = ["-m", "iohllga", "run", "--out", "results"]
IMPORT = ["-c", "import ioh, numba"]
QUICKSTART = [*COMMAND, str(HERE / "experiments" / "quickstart.toml")]
CALL = [
    "-c",
    "import ioh, iohllga; iohllga.HeavyTailedGA()(ioh.get_problem(1, 1, 16, ioh.ProblemClass.PBO))",
]
TINY = [*COMMAND, "-a", "heavy-tailed-ga", "-p", "onemax", "-n", "16", "--runs", "1"]
#: The arguments of Python, whether compiled code is kept from before, and the rounds.
CASES = {
    "The quickstart, with nothing compiled": (QUICKSTART, False, 3),
    "The quickstart again": (QUICKSTART, True, 3),
    "A first solver call, with nothing compiled": (CALL, False, 3),
    "A first solver call": (CALL, True, 11),
    "A command with one tiny run, and its report": (TINY, True, 11),
}


def seconds(arguments: list[str], checkout: Path, cache: Path | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(cache or folder)}
        start = time.perf_counter()
        line, environment = [sys.executable, *arguments], os.environ | settings
        subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def rows(checkouts: list[Path], caches: Path) -> Iterator[tuple[object, ...]]:
    for title, (arguments, warm, rounds) in CASES.items():
        ways = [(each, caches / str(i) if warm else None) for i, each in enumerate(checkouts)]
        for way in ways if warm else ():
            seconds(arguments, *way)
        times = [
            [seconds(IMPORT, HERE, None), *(seconds(arguments, *way) for way in ways)]
            for _ in range(rounds)
        ]
        ratios = (
            [ours, *(ours / each for each in (unit, *others))] for unit, ours, *others in times
        )
        yield title, *map(statistics.median, zip(*ratios, strict=True))


if __name__ == "__main__":
    others = [Path(each).resolve() for each in sys.argv[1:]]
    titles = ["Case", "Seconds", "Against `import ioh, numba`", *(f"Against {o}" for o in others)]
    for each in HERE, *others:  # as pip does when it installs
        compileall.compile_dir(each / "iohllga", quiet=1)
    with tempfile.TemporaryDirectory() as caches:
        print_table(titles, rows([HERE, *others], Path(caches)))
