"""`iohllga.run` and `iohllga.load`. The commands do without this, and so without pandas."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.harness.campaign import Campaign
from iohllga.harness.collect import checked_paths, gather
from iohllga.harness.experiment.experiment import Source, read_experiment
from iohllga.results.results import Results

if TYPE_CHECKING:
    from distributed import Client

PathLike: TypeAlias = str | os.PathLike[str]


def run(
    experiment: Source | list[Source],
    out: PathLike,
    jobs: int | None = None,
    *,
    client: "Client | str | None" = None,
    progress: bool = True,
    report: bool = True,
) -> Results:
    """Run an experiment into the folder `out`, doing only the runs that it does not hold yet.

    Args:
        experiment: The path of a TOML file, a dict of the same form, or a list of those.
        out: The folder for the store, `runs.csv`, the IOHanalyzer zips and `report.html`.
        jobs: How many runs go at once; by default one for each core, or each thread of a cluster.
            With 1 and no cluster they are done in this process, where a debugger can follow them.
        client: A Dask client, or a scheduler's address, to do the runs on a cluster.
        progress: Whether to show progress, and failures as they happen, on standard error.
        report: Whether to write `report.html`, which takes a few tenths of a second a problem.

    Raises `InputError` for bad input, before any run starts. It also does if a run has failed, once
    all others are stored and the files are written.
    """
    sources = experiment if isinstance(experiment, list) else [experiment]
    if not sources:
        raise InputError("the list of experiments is empty")
    experiments = [read_experiment(source) for source in sources]
    campaign = Campaign(experiments, checks.path("out", out), jobs, client)
    study = campaign.run(progress, report, isolating=jobs != 1)
    campaign.failures.raise_any()
    return Results(campaign.store.folder, study)


def load(path: PathLike | Sequence[PathLike], *more: PathLike, everything: bool = False) -> Results:
    """The runs in one or more results folders, folders of IOH data, or zips of those.

    A results folder gives what its latest command asked for or, with `everything`, the runs of all
    its commands. A run that several hold counts once. Raises `InputError` for a path with no runs,
    and warns of whatever is unfinished or left out.
    """
    given = [*path, *more] if isinstance(path, list | tuple) else [path, *more]
    if not given:
        raise InputError("the list of paths is empty")
    paths = checked_paths(given)
    return Results(paths[0].absolute(), gather(paths, everything)[0])
