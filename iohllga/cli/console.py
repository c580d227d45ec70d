"""What the commands print. Users' text is never read as markup."""

import inspect
import math
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table

from iohllga.algorithms import interface
from iohllga.algorithms.registry import SOLVERS
from iohllga.harness.campaign import Campaign
from iohllga.harness.experiment.keys import REQUIRED, algorithm_keys, problem_keys
from iohllga.harness.store.store import Store
from iohllga.problems.builders.registry import PROBLEMS
from iohllga.results import numbering, style
from iohllga.results.data_sets import data_sets
from iohllga.results.outputs.folder import REPORT, RUNS_CSV, archives_in, is_our_report
from iohllga.results.records import SIMULATE, Study
from iohllga.results.tables.summary import summary_row

_IOHANALYZER = "https://iohanalyzer.liacs.nl"
_ARCHIVES = {
    "max": "maximised problems",
    "min": "minimised problems",
    "negated": "minimised problems, negated, with the watched values",
}


def print_plan(campaign: Campaign) -> None:
    schedule = campaign.schedule
    line = f"{campaign.stored + schedule.total:,} runs planned, {campaign.stored:,} already stored"
    if schedule.total:
        workers = "1 process" if schedule.jobs == 1 else f"{schedule.jobs} processes"
        workers = workers if campaign.cluster is None else "the cluster"
        line += f", {schedule.total:,} to do on {workers}"
    print(line, flush=True)


def print_outcome(study: Study, out: Path) -> None:
    _print_summary(study)
    _print_files(out)
    if (store := Store(out)).exists() and not study.about.imported:
        keys = (case.key for case in study.cases)  # labels can share one: take its largest count
        shown = dict(sorted(zip(keys, study.counts, strict=True)))
        if others := store.run_count() - sum(shown.values()):
            runs = "run is" if others == 1 else "runs are"
            print(f"{others:,} other {runs} stored there. To add them, use `report --everything`.")


def _print_summary(study: Study) -> None:
    problems: dict[tuple[str, int], list[dict[str, Any]]] = defaultdict(list)
    names = numbering.titles(study.cases, numbering.places(study.cases))
    for data_set in data_sets(study.cases):
        row, case = summary_row(data_set, study.source), data_set.cases[0]
        row["budget"] = case.budget
        row["missing"] = sum(each.runs for each in data_set.cases) - row["runs"]
        problems[names[case.key], case.n].append(row)
    summary = [row for rivals in problems.values() for row in rivals]
    optional = {
        "best value": any(row["runs"] and not row["successes"] for row in summary),
        "missing": any(row["missing"] for row in summary),
    }
    titles = ["problem", "n", "algorithm", "successes", "mean", "ERT"]
    titles += [title for title, needed in optional.items() if needed]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in titles:
        table.add_column(title, justify="left" if title in ("problem", "algorithm") else "right")
    for (name, n), rivals in problems.items():
        heading = name, str(n)
        for cells in map(_cells, rivals):
            table.add_row(*heading, *(cells[title] for title in titles[2:]))
            heading = "", ""
    _print_whole(table)
    print("mean: evaluations of successful runs. ERT: evaluations of all runs per success.")
    budgets = {row["budget"] for row in summary if row["successes"] < row["runs"]}
    if budgets and None not in budgets:
        ends = " to ".join(f"{budget:,}" for budget in sorted({min(budgets), max(budgets)}))
        print(f"Where a run had no success, its budget was {ends} evaluations.")
    if optional["missing"]:
        print("missing: not done, or ended by an error. Until they are done, publish nothing.")
    if any(c.counts_whole_iterations() and c.engine != SIMULATE for c in study.cases):
        print('With stop = "iteration", IOHanalyzer can show less: it counts to the first hit.')


def _cells(row: dict[str, Any]) -> dict[str, str]:
    aimless = row["runs"] and math.isnan(row["ert"])
    return {
        "algorithm": row["algorithm"],
        "successes": "no target" if aimless else f"{row['successes']}/{row['runs']}",
        "mean": style.count(row["mean"]),
        "ERT": style.count(row["ert"]),
        "best value": style.objective(row["best_y"]).replace("−", "-"),
        "missing": f"{row['missing']:,}" if row["missing"] else "",
    }


def _print_files(out: Path) -> None:
    """What to open, and what to upload where."""
    print()
    if is_our_report(out / REPORT):
        print(f"Open {out / REPORT} to see who won where.")
    print(f"Every run is a row of {out / RUNS_CSV}")
    archives = archives_in(out)
    if archives:
        separately = ", one at a time" if len(archives) > 1 else ""
        print(f'Upload to {_IOHANALYZER} under "Upload Data"{separately}:')
    for kind, path in archives:
        print(f"  {path}  ({_ARCHIVES[kind]})")


def print_catalogue() -> None:
    """Every algorithm and problem, with its keys and their defaults."""
    print("Algorithms")
    for name, solver in SOLVERS.items():
        settled = interface.keywords(solver())  # some defaults follow from others
        _print_entry(name, solver, {key: settled.get(key) for key in algorithm_keys(name).defaults})
    print("\nProblems")
    for name, builder in PROBLEMS.items():
        _print_entry(name, builder, problem_keys(name).defaults)
    print("\nYour own rule, solver or problem is named package.module:Name.")


def _print_entry(name: str, definition: object, keys: dict[str, Any]) -> None:
    notes: dict[Any, str] = {REQUIRED: " (required)", None: ""}
    shown = {
        key: str(value).lower() if isinstance(value, bool) else value for key, value in keys.items()
    }
    listed = ", ".join(key + notes.get(default, f"={default}") for key, default in shown.items())
    summary = (inspect.getdoc(definition) or "").partition("\n")[0]
    print(f"\n  {name}")
    for text in (summary, f"Keys: {listed}"):
        print(textwrap.fill(text, 80, initial_indent=" " * 6, subsequent_indent=" " * 6))


def _print_whole(table: Table) -> None:
    """Print at the table's own width where a narrower one would cut a number short."""
    console = Console(markup=False, highlight=False, emoji=False)
    needed = Measurement.get(console, console.options.update(width=10_000), table)
    console.width = max(console.width, needed.minimum) if console.is_terminal else needed.maximum
    console.print(table)
