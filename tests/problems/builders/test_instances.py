"""Files and families in experiments, approximations, and `iohllga solve`."""

import json
import os
import random
import signal
import subprocess
from fractions import Fraction

import networkx as nx
import pytest
from helpers import COMMAND, command, damaged, experiment, members, outputs, run

import iohllga
from iohllga import MST, InputError, Partition
from iohllga.harness.experiment.experiment import read_experiment

ROADS = "from;to;km\nA;B;1,5\nB;C;-2\nA;C;0,25\nC;D;4\nB;D;3,125\nD;D;1\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/roads.csv").write_text(ROADS.removesuffix("D;D;1\n"))
    (tmp_path / "data/loop.csv").write_text(ROADS)
    (tmp_path / "data/w.txt").write_text("0.7\n0.55\n0.3\n1e-12\n0.21\n0.9\n")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("v", [4, 8, 20])
def test_the_triangle_graph(v):
    problem = MST.triangle(v)
    graph = nx.Graph((a, b, {"weight": w}) for a, b, w in problem.edges)
    assert (len(graph), problem.optimal_weight) == (v, v**3 + v // 2 - 1)
    weights = [w for *_, w in problem.edges]
    assert [weights.count(w) for w in (1, 2 * v * v, 3 * v * v)] == [
        v * (v - 2) // 8,
        v // 2,
        v // 4,
    ]
    # Each heavy edge joins two vertices that separate the chain, or ends it.
    assert sorted(map(len, nx.biconnected_components(graph))) == sorted([v // 2] + [3] * (v // 4))
    ends = nx.Graph((a, b) for a, b, w in problem.edges if w == 3 * v * v)
    assert nx.is_isomorphic(ends, nx.path_graph(v // 4 + 1))


def test_the_complete_graph_and_the_trap():
    one, two = MST.complete(6), MST.complete(6, instance=2)
    assert len(one.edges) == 15
    assert one.edges == MST.complete(6).edges != two.edges
    weights = Partition.trap(10, epsilon=0.1).weights
    assert Fraction(weights[0], sum(weights)) == Fraction(1, 3) - Fraction(1, 40)
    assert weights == weights[:1] * 2 + weights[2:3] * 8
    assert Partition.trap(10, epsilon=0.1).optimal_weight * 2 == sum(weights)


def test_files_are_found_beside_the_experiment_and_both_engines_give_their_units(tmp_path):
    (tmp_path / "data/e.toml").write_text(
        'runs = 4\nbudget = 3000\n[[algorithms]]\nname = "heavy-tailed-ga"\n'
        '[[problems]]\nname = "mst"\nfile = "roads.csv"\n'
        '[[problems]]\nname = "partition"\nfile = "w.txt"\n'
    )
    assert (
        command("run", "data/e.toml", "-o", "ioh", "--engine", "ioh", "--no-report").returncode == 0
    )
    rows = run("data/e.toml", "compiled").runs
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "compiled")
    assert rows.groupby("file").best_y.max().to_dict() == {"roads.csv": 1.375, "w.txt": 1.41}
    for row in rows.itertuples():
        problem = {"mst": MST, "partition": Partition}[row.problem].from_file(f"data/{row.file}")
        assert iohllga.HeavyTailedGA(seed=row.seed)(problem).evaluations == row.evaluations


def test_a_files_identity_is_its_content(tmp_path):
    def rows(file):
        return run(experiment(problem=dict(name="mst", file=file)), "out").runs

    first = rows(tmp_path / "data/roads.csv")
    with pytest.warns(UserWarning, match="loop.csv: dropped 1 loop") as caught:
        assert rows("data/loop.csv")[["seed", "function_id"]].equals(first[["seed", "function_id"]])
    assert len(caught) == 1
    (tmp_path / "data/roads.csv").write_text(ROADS.replace("-2", "-3").removesuffix("D;D;1\n"))
    assert set(rows(tmp_path / "data/roads.csv").best_y) == {0.375}


def test_files_whose_ids_collide_keep_them_in_separate_archives(tmp_path):
    seen = {}
    for instance in range(1, 2000):
        problem = Partition.random(8, instance=instance)
        if (first := seen.setdefault(problem.meta_data.problem_id, problem)) is not problem:
            break
    for name, each in ("a", first), ("b", problem):
        (tmp_path / name).write_text("weight\n" + "\n".join(map(str, each.weights)))
    results = run(experiment(problem=dict(name="partition", file=["a", "b"]), budget=50), "out")
    assert set(results.runs.function_id) == {problem.meta_data.problem_id}
    assert results.ert().problem.tolist() == ["Partition (a)", "Partition (b)"]
    for name in "iohanalyzer-min.zip", "iohanalyzer-min-clash-1.zip":
        assert sum(text.count("evaluations raw_y") for text in members(f"out/{name}").values()) == 3

    mixed = [dict(name="partition", n=8, instance=instance), dict(name="partition", file="a")]
    ids = run(experiment(problems=mixed, budget=50), "out").runs.function_id.unique().tolist()
    assert ids == [first.meta_data.problem_id + 1, first.meta_data.problem_id]
    assert set(outputs(tmp_path / "out")) == {"runs.csv", "iohanalyzer-min.zip"}


@pytest.mark.parametrize(
    ("problem", "target"),
    [
        (dict(name="partition", family="trap", n=6, epsilon=0.2, approximation="4/3"), 80),
        (dict(name="mst", family="triangle", vertices=8, approximation=1.2), 618),
        (dict(name="mst", file="data/roads.csv", approximation=1.34), 1.842),
        (dict(name="partition", n=45, max_weight=10**14, approximation=1.001), None),
    ],
)
def test_an_approximation_is_a_target(problem, target):
    if target is None:
        unknown = Partition.random(45, max_weight=10**14)
        assert unknown.optimal_weight is None
        target = unknown.lower_bound * 1001 // 1000
    rows = run(experiment(problem=problem, runs=20), "out").runs
    assert set(rows.target) == {target}
    assert rows.success.all()
    assert rows.best_y.max() <= target


def test_no_ratio_makes_a_success_of_what_is_no_tree():
    table = experiment(problem=dict(name="mst", vertices=6, approximation=1000), runs=20)
    assert run(table, "out").runs.best_y.max() <= sum(w for *_, w in MST.random(6).edges)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (dict(name="mst", file="absent"), "absent: cannot read the file"),
        (dict(name="mst", file="data/roads.csv", vertices=4), "vertices does not go with a file"),
        (dict(name="mst", file="data/roads.csv", format="dot"), "unknown format"),
        (dict(name="mst", family="complete"), "needs a value for vertices"),
        (dict(name="mst", vertices=5, column=2), "column does not go with the family random"),
        (dict(name="partition"), "needs a value for n, or a file"),
        (dict(name="partition", n=9, approximation=0.9), "approximation must be 1 or more"),
        (dict(name="partition", n=9, approximation=2, target=3), "cannot go with one"),
        (dict(name="partition", n=45, max_weight=10**14, approximation=1), "set a budget"),
        (dict(name="mst", file="data/negative", approximation=2), "has no meaning"),
    ],
)
def test_bad_tables(problem, cause, tmp_path):
    (tmp_path / "data/negative").write_text("a b -1")
    with pytest.raises(InputError, match=cause):
        run(experiment(problem=problem), "out")


def test_solve_prints_the_tree():
    done = command("solve", "mst", "data/loop.csv")
    assert done.returncode == 0
    assert done.stdout.startswith(
        "B\tC\t-2.0\nA\tC\t0.25\nB\tD\t3.125\n\nWeight of the tree: 1.375,"
    )
    assert done.stdout.endswith("That is optimal.\n")
    assert "dropped 1 loop" in done.stderr
    assert "semicolons, with ends in columns 'from' and 'to' and weights in 'km'" in done.stderr


def test_solve_gives_json_that_a_solver_replays():
    answer = json.loads(command("solve", "partition", "data/w.txt", "--json", "--seed", 5).stdout)
    problem = Partition.from_file("data/w.txt")
    result = iohllga.HeavyTailedGA(variant="practical", seed=5)(problem)
    assert answer["solution"] == list(problem.decode(result.best_x))
    assert (answer["value"], answer["optimum"], answer["evaluations"]) == (
        1.41,
        1.41,
        result.evaluations,
    )


def test_solve_never_passes_off_what_is_no_tree(tmp_path):
    (tmp_path / "big").write_text("".join(f"{u} {v} {w}\n" for u, v, w in MST.complete(20).edges))
    done = command("solve", "mst", "big", "--budget", 5, "--json")
    answer = json.loads(done.stdout)
    assert (answer["value"], answer["solution"], answer["evaluations"]) == (None, None, 5)
    assert "no spanning tree" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_solve_with_its_best_and_the_gap(tmp_path):
    weights = Partition.random(60, max_weight=10**14).weights
    (tmp_path / "hard").write_text(" ".join(map(str, weights)))
    process = subprocess.Popen(
        [*COMMAND, "solve", "partition", "hard", "--budget", "1e15"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        while "evaluations, best" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=60)
    finally:
        process.kill()
    bins = [sum(map(int, line.split()[2:])) for line in printed.splitlines()[:2]]
    assert (process.returncode, sum(bins)) == (0, sum(weights))
    assert f"That is {max(bins) - (sum(weights) + 1) // 2} (" in printed
    assert "above the lower bound" in printed


TOML = """runs = 2
[[algorithms]]
name = "heavy-tailed-ga"
beta_lambda = [2.5, 3]
[[problems]]
name = "partition"
file = "w.txt"
count = false
"""


def test_an_experiment_file_may_have_a_title_and_decimal_commas(tmp_path):
    def parsed(text):
        (tmp_path / "e.toml").write_text(text, encoding="utf-8")
        return read_experiment("e.toml")

    loose = "My study, 2026\n\n" + TOML.replace("2.5, 3", "2,5; 3").replace("false", "FALSE")
    assert parsed(loose) == parsed(TOML)
    with pytest.raises(InputError, match=r"not valid TOML: .*line 1"):
        parsed(TOML.replace("runs =", "runs"))
    with pytest.raises(InputError, match="line 4: 2,5 could be a decimal"):
        parsed(TOML.replace("[2.5, 3]", "2,5"))


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.slow
def test_any_bytes_give_an_experiment_or_an_input_error(tmp_path):
    read = 0
    for data in damaged([TOML], random.Random(1), 2000):
        (tmp_path / "e.toml").write_bytes(data)
        try:
            read += bool(read_experiment("e.toml"))
        except InputError:
            continue
    assert 100 < read < 1500
