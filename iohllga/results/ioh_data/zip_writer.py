"""Write runs as a zip for IOHanalyzer, in the layout and with the rows of `ioh.logger.Analyzer`.

`Analyzer` itself cannot do it: it cannot replay a trace, wraps counts at 2^31, and does not escape
quotes in names. The zip must hold nothing else, since a stray file at its root makes IOHanalyzer
read every run twice.
"""

import json
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np

from iohllga.problems.ids import MST_IDS
from iohllga.results.data_sets import DataSet
from iohllga.results.records import Case, RunRecord, RunSource

_FORMAT_VERSION = "0.3.22"  # of ioh: it selects the reader's format
_SUITE = "unknown_suite"  # as `Analyzer` has it, so that its data can be uploaded beside ours


def write_archive(path: Path, data_sets: Iterable[DataSet], source: RunSource) -> None:
    """Write data sets that are all maximised or all minimised. Equal runs give equal bytes."""
    algorithms: dict[str, dict[int, list[DataSet]]] = defaultdict(lambda: defaultdict(list))
    for data_set in data_sets:
        algorithms[data_set.algorithm][data_set.function_id].append(data_set)
    with zipfile.ZipFile(path, "w") as archive:
        for number, functions in enumerate(algorithms.values(), 1):
            for sizes in functions.values():
                solver = sizes[0].cases[0].solver.rpartition(":")[2]
                _write_function(archive, f"{number:02}-{_in_path(solver)}", sizes, source)


def _in_path(name: str) -> str:
    """Short and ASCII, and with none of the words that break an upload when a path holds them."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "unnamed"
    return re.sub(r"(?i)(i(?=nfo)|c(?=sv)|t(?=xt)|j(?=son))", r"\1-", plain)


def _write_function(
    archive: zipfile.ZipFile, folder: str, sizes: list[DataSet], source: RunSource
) -> None:
    """One algorithm on one function: a `.dat` file for each size, and the JSON that lists them."""
    function_id, first = sizes[0].function_id, sizes[0].cases[0]
    name = first.function_name
    if first.function_id >= MST_IDS.start:  # these have their id in their name
        name = name.replace(str(first.function_id), str(function_id))
    stem = f"f{function_id}_{_in_path(name)}"
    paths = [
        f"data_{stem}/IOHprofiler_f{function_id}_DIM{data_set.cases[0].n}.dat" for data_set in sizes
    ]
    for data_set, path in zip(sizes, paths, strict=True):
        with _member(archive, f"{folder}/{path}") as file:
            _write_traces(file, data_set, source)

    header = {
        "version": _FORMAT_VERSION,
        "suite": _SUITE,
        "function_id": function_id,
        "function_name": name,
        "maximization": first.maximize,
        "algorithm": {"name": sizes[0].algorithm, "info": f"iohllga {first.solver}"},
        "attributes": ["evaluations", "raw_y"],
    }
    # Each run's entry holds n bits, so the file is streamed and not built in memory.
    with _member(archive, f"{folder}/IOHprofiler_{stem}.json") as file:
        opening = json.dumps(header).removesuffix("}")  # ASCII: iohinspector goes by the locale
        file.write(f'{opening}, "scenarios": ['.encode())
        for i, (data_set, path) in enumerate(zip(sizes, paths, strict=True)):
            scenario = f'{{"dimension": {data_set.cases[0].n}, "path": "{path}", "runs": ['
            file.write(f"{',' if i else ''}\n{scenario}".encode())
            entries = (_entry(case, run) for case in data_set.cases for run in source(case))
            for j, entry in enumerate(entries):
                file.write(f"{',' if j else ''}\n{entry}".encode())
            file.write(b"\n]}")
        file.write(b"\n]}\n")


def _write_traces(file: IO[bytes], data_set: DataSet, source: RunSource) -> None:
    # IOH's own problems keep IOH's ten decimals, so that their values equal those in others' data.
    longest, written = 0, _in_full if data_set.cases[0].content else "{:.10f}".format
    for case in data_set.cases:
        for run in source(case):
            rows = "".join(f"{count} {written(y)}\n" for count, y in run.trace.tolist())
            file.write(f"evaluations raw_y\n{rows}".encode())
            longest = max(longest, run.evaluations)
    if longest == 1:
        warnings.warn(
            f"IOHanalyzer will not load {data_set.algorithm} on {case.title} with n = {case.n}, "
            "because all of those runs ended at their first evaluation",
            stacklevel=1,
        )


def _in_full(y: float) -> str:
    """With the ten decimals of `Analyzer`, unless they would change the value."""
    text = f"{y:.10f}"
    return text if float(text) == y and abs(y) < 1e30 else repr(y)


def _entry(case: Case, run: RunRecord) -> str:
    text = np.full(2 * case.n, ord(","), np.uint8)
    text[::2] = np.unpackbits(np.frombuffer(run.best_x, np.uint8), count=case.n) + ord("0")
    y = repr(run.best_y).replace("inf", "1e999")  # JSON has no word for infinity
    best = f'"evals": {run.best_at}, "y": {y}, "x": [{text[:-1].tobytes().decode()}]'
    return f'{{"instance": {case.instance}, "evals": {run.evaluations}, "best": {{{best}}}}}'


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    member = zipfile.ZipInfo(name)  # dated 1980, whenever it is written
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = 0o100644 << 16
    return archive.open(member, "w", force_zip64=True)
