"""The report's tables for a paper: each as rows of plain numbers, and as LaTeX."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from iohllga.results import style
from iohllga.results.analysis.friedman import Ranking
from iohllga.results.analysis.measures import Row
from iohllga.results.analysis.statistics import LEVEL
from iohllga.results.latex import escaped, stacked, tabular
from iohllga.results.report.content import Report, Section

#: The characters that the algorithms' columns may take, for a page's width.
_WIDTH = 45


class Table(NamedTuple):
    rows: list[Row]
    latex: str


def overview(report: Report) -> Table:
    sections, columns, letters = report.sections, report.columns, report.letters(_WIDTH)
    names = {label: look.name for label, look in report.looks.items()}
    varied = len({each.budget for each in sections}) > 1
    head = ["Problem", "$n$", *["Budget"] * varied]
    head += [letters.get(label) or stacked(names[label], 14) for label in columns] or ["First", ""]
    body = []
    for each in sections:
        contest, first = each.contest, each.verdict.leaders[0]
        repeated = each.number > 1 and sections[each.number - 2].contest.name == contest.name
        title = "" if repeated else stacked(contest.name, 28, "l")
        title += "$^\\dagger$" * (each.verdict.measure != "ert")
        cells = [_cell(each, label) for label in columns]
        cells = cells or [escaped(names[first]), _cell(each, first)]
        body.append([title, str(contest.n), *[escaped(each.budget)] * varied, *cells])
    runs = report.span_of("runs")
    budget = f", budget {sections[0].budget}" if sections and not varied else ""
    notes = [
        f"ERT of {runs} runs{budget.replace('budget none', 'no budget')}. "
        "In brackets: the successes, if some failed.",
        f"\\textbf{{Best}}, and \\textit{{not significantly worse}} (Wilcoxon, Holm, {LEVEL}).",
        *["$^\\dagger$ No target, or no success: the mean best value."]
        * any(s.verdict.measure != "ert" for s in sections),
        *["Some planned runs are missing."] * any(each.contest.missing for each in sections),
        *_shared(report),
        *(f"{letter}: {escaped(names[label])}" for label, letter in letters.items()),
    ]
    column = "@{\\hspace{0.6em}}r" if len(columns) > 6 else "r"
    rows = [row for each in sections for row in _plain_rows(each)]
    return Table(rows, tabular("@{}lr" + column * (len(head) - 2) + "@{}", head, body, notes))


def _name(report: Report, label: str) -> str:
    return stacked(report.looks[label].name, 26, "l")


def _shared(report: Report) -> list[str]:
    return [f"All algorithms: {escaped(report.looks.shared)}."] * bool(report.looks.shared)


def _cell(section: Section, label: str) -> str:
    if (row := section.rows.get(label)) is None:
        return ""
    verdict = section.verdict
    timed = verdict.measure == "ert"
    text = escaped(
        style.short(row["ert"], True) if timed else style.objective(verdict.values[label], 4, True)
    )
    if len(section.rows) > 1 and not verdict.incomplete and label not in verdict.beaten:
        text = f"\\text{'bf' if label in verdict.leaders else 'it'}{{{text}}}"
    if timed and 0 < row["successes"] < row["runs"]:
        text += f"\\,{{\\scriptsize({row['successes']})}}"
    return text


def _plain_rows(section: Section) -> Iterator[Row]:
    contest = section.contest
    for label, row in section.rows.items():
        best, test = row["best"], row["test"] or {}
        yield (
            dict(problem=contest.name, n=contest.n, algorithm=label, place=row["place"])
            | {key: row[key] for key in ("budget", "target", "runs", "successes", "success_rate")}
            | {key: row[key] for key in ("ert", "ert_low", "ert_high")}
            | dict(best_y=best["mean"], best_min=best["min"], best_max=best["max"])
            | {key: test.get(key) for key in ("p_wilcoxon_holm", "a12")}
            | dict(beaten=label in section.verdict.beaten)
        )


def of_problem(report: Report, section: Section) -> Table:
    rows, timed = list(_plain_rows(section)), section.contest.target is not None
    head = ["Algorithm", *(["Successes", "ERT", "95\\,\\% interval"] if timed else ["Runs"])]
    head += [f"Mean best {'gap' if section.contest.gap else 'value'}", "$p$", "$A_{12}$"]
    body = []
    for row in rows:
        ert, low, high = (style.short(row[key], True) for key in ("ert", "ert_low", "ert_high"))
        times = [ert, f"{low}–{high}" if math.isfinite(row["ert_low"]) else "-"]
        cells = [f"{row['successes']}/{row['runs']}", *times] if timed else [str(row["runs"])]
        cells.append(style.objective(row["best_y"], 5, section.fractional))
        if row["a12"] is None:
            cells += ["", ""]
        else:
            cells += [style.p_value(row["p_wilcoxon_holm"]), style.share(row["a12"])]
        body.append([_name(report, row["algorithm"]), *map(escaped, cells)])
    notes = [
        escaped(f"{section.contest.heading}. Budget: {section.budget}."),
        "$p$ (Wilcoxon, Holm) and $A_{12}$ are against the first.",
        *_shared(report),
    ]
    return Table(rows, tabular("@{}l" + "r" * (len(head) - 1) + "@{}", head, body, notes))


def of_tests(report: Report, section: Section) -> Table:
    names = {label: _name(report, label) for label in report.looks}
    body = [
        [
            *(names[pair[key]] for key in "ab"),
            *(escaped(style.p_value(pair[key])) for key in ("p_t_holm", "p_wilcoxon_holm")),
            style.share(pair["a12"]),
            {pair["a"]: "A", pair["b"]: "B"}.get(pair["better"], ""),
        ]
        for pair in section.verdict.pairs
    ]
    head = ["A", "B", "$p$, Student", "$p$, Wilcoxon", "$A_{12}$", "Better"]
    notes = [escaped(f"{section.contest.heading}. With Holm's correction."), *_shared(report)]
    return Table(section.verdict.pairs, tabular("@{}llrrrr@{}", head, body, notes))


def standings(report: Report) -> Table:
    keys = dict(
        problems="Problems",
        place="Mean place",
        firsts="First",
        decisive="Beats all",
        beaten="Beaten",
    )
    rows = [
        {"algorithm": row["label"]} | {key: row[key] for key in keys} for row in report.standings
    ]
    body = [
        [_name(report, row["algorithm"])]
        + [style.share(row[key]) if key == "place" else str(row[key]) for key in keys]
        for row in rows
    ]
    head = ["Algorithm", *keys.values()]
    return Table(rows, tabular("@{}lrrrrr@{}", head, body, _shared(report)))


def of_ranking(report: Report, ranking: Ranking) -> Table:
    body = [
        [_name(report, row["algorithm"]), f"{row['mean_rank']:.2f}", "yes" * row["beaten"]]
        for row in ranking.rows()
    ]
    notes = [
        f"Friedman's test on {ranking.problems} problems: $\\chi^2$ = {ranking.statistic:.1f}, "
        f"$p$ {escaped(style.p_value(ranking.p, '= '))}.",
        f"Nemenyi's critical difference: {ranking.critical_difference:.2f}.",
        *_shared(report),
    ]
    head = ["Algorithm", "Mean rank", "Behind the first"]
    return Table(ranking.rows(), tabular("@{}lrr@{}", head, body, notes))
