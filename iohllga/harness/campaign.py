"""From experiments to an output folder: plan, run what the store lacks, write the files."""

import contextlib
import os
import warnings
from pathlib import Path

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.algorithms.rls import RLS
from iohllga.harness import workers
from iohllga.harness.experiment import Experiment, Source, read_experiment
from iohllga.harness.plan import plan
from iohllga.harness.progress import following
from iohllga.harness.schedule import Schedule, Task
from iohllga.harness.store import STORE_FILE, Store
from iohllga.results.caveats import about_runs
from iohllga.results.outputs import ARCHIVES, RUNS_CSV, write_outputs
from iohllga.results.records import SIMULATE, Case
from iohllga.results.results import Results
from iohllga.results.samples import Sample


def run(
    experiment: Source | list[Source],
    out: str | os.PathLike[str],
    jobs: int | None = None,
    *,
    progress: bool = True,
    report: bool = True,
) -> Results:
    """Run an experiment into the folder `out`, doing only the runs that it does not hold yet.

    Args:
        experiment: The path of a TOML file, a dict of the same form, or a list of those.
        out: The folder for the store, `runs.csv`, the IOHanalyzer zips and `report.html`.
        jobs: The number of processes; by default one for each core.
        progress: Whether to show progress on standard error.
        report: Whether to write `report.html`, which takes a few tenths of a second a problem.

    Raises `InputError` for bad input, before any run starts, and if a plug-in fails in a run.
    """
    sources = experiment if isinstance(experiment, list) else [experiment]
    if not sources:
        raise InputError("the list of experiments is empty")
    experiments = [read_experiment(source) for source in sources]
    return Campaign(experiments, _checks.path("out", out), jobs).run(progress, report)


class Campaign:
    """A checked plan, and what of it is left to do. Nothing is written until `run`."""

    def __init__(self, experiments: list[Experiment], out: Path, jobs: int | None) -> None:
        jobs = workers.core_count() if jobs is None else _checks.integer("jobs", jobs)
        self._experiments = experiments
        self.cases = plan(experiments)
        self._store = Store(out)
        wanted = _distinct(self.cases)
        if self._store.exists():
            stored = self._store.stored(wanted)
        else:
            require_free(out)
            stored = [set() for _ in wanted]
        missing = [
            Task(case, [run for run in range(1, case.runs + 1) if run not in done])
            for case, done in zip(wanted, stored, strict=True)
        ]
        self.schedule = Schedule(missing, jobs)
        self.stored = sum(map(len, stored))

    def run(self, progress: bool, report: bool) -> Results:
        store = self._store
        try:
            store.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create {store.folder}: {error.strerror}") from error
        command = store.begin(self._experiments, self.cases)
        if self.schedule.total:
            with following(self.schedule) if progress else contextlib.nullcontext():
                self._do_missing_runs(command)
        about = store.about(self.cases)
        write_outputs(store.folder, self.cases, store.runs, about if report else None)
        _warn_of_odd_runs(self.cases, store)
        return Results(store.folder, self.cases, [c.runs for c in self.cases], store.runs, about)

    def _do_missing_runs(self, command: int) -> None:
        for case in self.schedule.cases():
            workers.compile_for(case)
        with contextlib.closing(workers.batches(self.schedule)) as arrivals:
            for batches in filter(None, arrivals):
                self._store.add(command, ((b.case, run) for b in batches for run in b.records))
                for batch in batches:
                    self.schedule.finish(batch)


def _warn_of_odd_runs(cases: list[Case], store: Store) -> None:
    may_give_up = (
        c for c in cases if not c.budget and (c.solver == RLS.name or c.engine == SIMULATE)
    )
    suspects = [*may_give_up, *(case for case in cases if case.solver in case.plugins)]
    notes = (note for c in suspects for note in about_runs(c.algorithm, Sample([c], store.runs)))
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=4)


def _distinct(cases: list[Case]) -> list[Case]:
    """One case for each key: two labels for the same settings share their runs."""
    by_key: dict[str, Case] = {}
    for case in cases:
        by_key[case.key] = by_key.get(case.key, case).covering(case)
    return list(by_key.values())


def require_free(out: Path) -> None:
    """Refuse a new output folder in which we would overwrite someone else's file."""
    for path in (out, *out.parents):
        if path.is_file():
            raise InputError(f"{path} is a file, but the output must go to a folder")
    for name in (RUNS_CSV, *ARCHIVES.values()):
        if (out / name).exists():
            raise InputError(
                f"{out / name} would be overwritten, and with no {STORE_FILE} beside it, it "
                "could not be made again; move it or choose another folder"
            )
