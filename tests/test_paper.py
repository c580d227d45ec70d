"""The paper's experiment files, and the scripts in analysis/, on few runs."""

import runpy
import sys
import tomllib

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run, standard_error

import iohllga


def experiments(name, **changes):
    paths = sorted((ROOT / "experiments" / name).glob("*.toml"))
    return [tomllib.loads(path.read_text(encoding="utf-8")) | changes for path in paths]


def script(name, folder):
    """Run it in this process, since its imports would take longer than its work."""
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context():
        patch.syspath_prepend(ROOT / "analysis")
        patch.setattr(sys, "argv", [name, str(folder)])
        sys.modules.pop("common", None)  # so that it sets matplotlib up again
        with standard_error() as errors:
            runpy.run_path(ROOT / "analysis" / name, run_name="__main__")
    assert errors.getvalue() == ""


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """Two runs of each point on OneMax, and all hundred on Jump."""
    tables = experiments("paper")
    assert {table["runs"] for table in tables} == {100}
    for table in tables[:2]:
        table["runs"] = 2
    return run(tables, tmp_path_factory.mktemp("paper"))


def test_the_files_ask_for_each_published_point_once_as_the_authors_ran_it(paper):
    script("comparison.py", paper.path)
    points, rows = pd.read_csv(paper.path / "comparison.csv"), paper.runs
    assert len(points) == 184
    assert points.runs.tolist() == np.where(points.problem == "jump", 100, 2).tolist()
    assert rows.seed.is_unique
    assert set(rows.stop + " " + rows.variant) == {"iteration textbook"}
    ga = rows[rows.solver == "heavy-tailed-ga"]
    assert (ga.u_lambda == 2.0 ** np.minimum(ga.n, 27)).all()

    jump = points[points.problem == "jump"]
    z = (jump["mean"] - jump.published_mean) / np.hypot(jump["std"], jump.published_std) * 10
    assert jump.z.tolist() == pytest.approx(z.tolist())
    assert (z.abs() <= 3).mean() >= 0.95


@pytest.mark.slow
def test_the_figures_and_the_p_values(paper):
    script("figures.py", paper.path)
    assert {path.name for path in paper.path.glob("*.png")} == {
        f"figure-{i}.png" for i in range(3, 8)
    }
    script("p_values.py", paper.path)
    table = pd.read_csv(paper.path / "p-values.csv")
    tests = paper.select(k=3, n=32).compare().query("b.str.contains('EA')")
    assert table.loc[1, ["student", "wilcoxon"]].tolist() == pytest.approx(
        [tests.p_t.max(), tests.p_wilcoxon.max()], rel=1e-6, abs=0
    )


@pytest.mark.slow
def test_the_claims(tmp_path):
    tables = experiments("claims", runs=5)
    for table in tables:  # the smallest sizes only
        table["problems"] = [
            problem | {"n": problem["n"][: 3 if problem["name"] == "leadingones" else 1]}
            if isinstance(problem["n"], list)
            else problem
            for problem in table["problems"][:3]
        ]
    run(tables, tmp_path)
    for name in "easy_problems.py", "jump_growth.py", "p_pc.py", "static.py":
        script(name, tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 5

    growth = pd.read_csv(tmp_path / "jump-growth.csv")
    assert growth.exact.tolist() == pytest.approx(growth.table_1.tolist(), abs=0.2)
    # With n = 128 and k = 3, only 2/√n lies in the interval.
    p_pc = pd.read_csv(tmp_path / "p-pc.csv").query("beta_p == beta_c == 2 and k == 3").p_pc.item()
    assert p_pc == pytest.approx((1 / 4 / sum(i**-2 for i in range(1, 12))) ** 2)
    for row in pd.read_csv(tmp_path / "static.csv").itertuples():
        lam, rate = round((32 / row.k) ** (row.k / 2)), (row.k / 32) ** 0.5
        tuned = iohllga.StaticGA(lambda_m=row.lambda_m, lambda_c=row.lambda_c, p=row.p, c=row.c)
        untuned = iohllga.StaticGA(lambda_m=lam, p=rate, c=rate)
        assert row.static == pytest.approx(iohllga.expected_runtime(tuned, "jump", 32, row.k))
        assert row.static < iohllga.expected_runtime(untuned, "jump", 32, row.k)


@pytest.mark.slow
def test_the_combinatorial_claims(tmp_path):
    tables = []
    for name, size in ("mst", "vertices"), ("partition", "n"):
        table = tomllib.loads((ROOT / f"experiments/{name}.toml").read_text(encoding="utf-8"))
        smallest = [problem | {size: problem[size][:3]} for problem in table["problems"]]
        tables.append(table | {"runs": 12, "problems": smallest})
    rows = run(tables, tmp_path).runs.query("solver == 'one-plus-one-ea'")
    script("combinatorial.py", tmp_path)

    found = pd.concat(pd.read_csv(tmp_path / f"{name}.csv") for name in ("mst", "partition"))
    found = found[found.solver == "one-plus-one-ea"].set_index("problem").over_bound
    total = 28 + 4 * 7 * 16**2  # of the triangle graph on 16 vertices, which has 40 edges
    mean = rows.query("family == 'triangle' and n == 40").evaluations.mean()
    assert found["MST, triangle"] == pytest.approx(mean / 40**2 / np.log(total))
    mean = rows.query("approximation == 1.4 and n == 256").evaluations.mean()
    assert found["Trap, to ratio 1.4"] == pytest.approx(mean / 256)
