"""Experiment files and dicts: grids, labels, seeds and bad input."""

import contextlib
import functools

import numpy as np
import pytest
from helpers import experiment, run

from iohllga import InputError
from iohllga.problems.builders.registry import PROBLEMS

TOML = """# Größe
runs = 2
budget = 1e3

[[algorithms]]
name = "heavy-tailed-ga"
label = "Bäck"

[[problems]]
name = "jump"
k = [2, 3]
n = 8
"""


def test_any_list_is_a_grid(tmp_path):
    algorithm = dict(beta_lambda=np.array([2.2, 2.5]), variant=("textbook", "practical"))
    problem = dict(name="jump", k=range(1, 3), n=[6, np.int64(8)])
    rows = run(experiment(algorithm, problem, runs=2), tmp_path).runs
    assert len(rows) == rows.seed.nunique() == 32
    assert rows.groupby(["beta_lambda", "variant", "k", "n"]).size().tolist() == [2] * 16
    assert set(rows.algorithm) == {
        f"heavy-tailed GA (beta_lambda={beta}, variant={variant})"
        for beta in (2.2, 2.5)
        for variant in ("textbook", "practical")
    }
    assert rows.seed.between(0, 2**48 - 1).all()


def test_a_label_gains_the_values_of_its_grid(tmp_path):
    rows = run(experiment(dict(label="mine", beta_pc=[1, 2], u_lambda=5)), tmp_path).runs
    assert set(rows.algorithm) == {"mine (beta_pc=1.0)", "mine (beta_pc=2.0)"}
    assert (rows.beta_p == rows.beta_c).all()


def test_tables_override_the_top_level(tmp_path):
    table = experiment(budget=20, stop="iteration", runs=1)
    table["algorithms"].append(dict(name="one-plus-one-ea", stop="first-hit"))
    table["problems"] = [dict(name="onemax", n=99), dict(name="onemax", n=98, budget=30)]
    rows = run(table, tmp_path).runs
    assert rows.evaluations.tolist() == [20, 20, 30, 30]
    assert rows.stop.tolist() == ["iteration", "first-hit"] * 2


def seeds(table, out):
    return run(table, out).runs.seed.tolist()


def test_a_seed_depends_on_all_that_decides_a_run(tmp_path):
    tables = [
        experiment(),
        experiment(seed=2),
        experiment(budget=10**6),
        experiment(stop="iteration"),
        experiment(dict(beta_c=2)),
        experiment(dict(variant="practical")),
        *(
            experiment(problem={"name": "onemax", "n": 16, **change})
            for change in (dict(n=17), dict(instance=2), dict(target=15), dict(start_distance=3))
        ),
        *(experiment(problem=dict(name="jump", n=16, k=k)) for k in (1, 2)),
    ]
    found = [seed for table in tables for seed in seeds(table, tmp_path)]
    assert len(set(found)) == len(found) == 3 * len(tables)


def test_a_seed_depends_on_nothing_else(tmp_path):
    crowded = experiment(runs=5)
    crowded["algorithms"].append(dict(name="one-plus-one-ea"))
    tables = [
        crowded,
        experiment(log="final", engine="ioh"),
        experiment(dict(label="mine", beta_lambda=2.2, beta_pc=1.2, u_p=4.0)),
        experiment(problem=dict(name="OneMax", N=16.0, target=16)),
    ]
    expected = seeds(experiment(), tmp_path / "plain")
    for i, table in enumerate(tables):
        assert seeds(table, tmp_path / str(i))[:3] == expected


def test_each_problem_is_built_once(tmp_path, monkeypatch):
    built, builder = [], PROBLEMS["partition"]

    @functools.wraps(builder)
    def counting(**arguments):
        built.append(arguments["instance"])
        return builder(**arguments)

    monkeypatch.setitem(PROBLEMS, "partition", counting)
    run(
        experiment(problem=dict(name="partition", n=9, instance=range(1, 41)), budget=[8, 9]),
        tmp_path,
    )
    assert built == list(range(1, 41))


def test_what_is_asked_for_twice_counts_once(tmp_path):
    twice = experiment(problem=dict(name="onemax", n=[16, 16]))
    assert run([twice, experiment(runs=4)], tmp_path).runs.run.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_any_editor(encoding, newline, tmp_path):
    (tmp_path / "e.toml").write_text(TOML, encoding=encoding, newline=newline)
    guessed = pytest.warns(UserWarning, match="line 1 is not UTF-8, so .* Windows-1252")
    with guessed if encoding == "cp1252" else contextlib.nullcontext():
        rows = run(tmp_path / "e.toml", tmp_path / "out").runs
    assert rows[["algorithm", "k", "budget"]].to_numpy().tolist() == [
        ["Bäck", k, 1000] for k in (2, 2, 3, 3)
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "e.toml: cannot read the file"),
        (b"", "e.toml: there is no algorithm"),
        (b"\x81\x8d", "e.toml: this is not UTF-8"),
        (b"runs = 2\nseed = \n", "e.toml: this is not valid TOML: .*line 2"),
        (b'[algorithms]\nname = "x"', r"headed \[\[algorithms\]\]"),
        (TOML.encode() + b"runs = 5", r"problem 1 \(jump\): the key 'runs' belongs at the top"),
    ],
)
def test_bad_files(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "e.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "e.toml", tmp_path / "out")


def two_algorithms(first, second):
    return {
        **experiment(),
        "algorithms": [{"name": "heavy-tailed-ga", **a} for a in (first, second)],
    }


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (experiment(rnus=3), "unknown key 'rnus'. Did you mean 'runs'"),
        (experiment(runs=0), "runs must be at least 1"),
        (experiment(runs=10**7 + 1), "at most 10,000,000"),
        (experiment(seed=[1, 2]), "seed must be a whole number"),
        (experiment(budget=-5), "^budget must be at least 1"),
        (experiment(engine="compield"), "Did you mean 'compiled'"),
        (experiment(log="all"), "unknown log 'all'"),
        (experiment(variant="practical"), r"belongs in an \[\[algorithms\]\] table"),
        (experiment(problems=[]), "there is no problem"),
        (experiment(problems=[{"n": 5}]), "problem 1: it has no name"),
        (experiment(dict(name="heavy-tailed")), "Did you mean 'heavy-tailed-ga'"),
        (experiment(dict(beta_lamda=2)), "Did you mean 'beta_lambda'"),
        (experiment(dict(beta_lambda=[2, -1])), r"algorithm 1 \(heavy-tailed-ga\): .* negative"),
        (experiment(dict(beta_lambda=[])), "beta_lambda is an empty list"),
        (experiment(dict(beta_lambda=[[2]])), "a list of them"),
        (experiment(dict(u_p=4), dict(name="onemax", n=[16, 15])), "u_p = 4 is above √n.*n = 15"),
        (experiment(dict(label="a\nb")), "label must be one line"),
        (experiment(dict(seed=3)), "belongs at the top"),
        (two_algorithms(dict(label="A"), dict(label="A", u_p=2)), "label 'A' stands for both"),
        (experiment(problem=dict(name="onmax", n=5)), "Did you mean 'onemax'"),
        (experiment(problem=dict(name="jump", n=5)), "needs a value for k"),
        (experiment(problem=dict(name="jump", n=[8, 4], k=5)), "k = 5 and n = 4"),
        (experiment(problem=dict(name="onemax", n=True)), "n must be a whole number"),
        (experiment(problem=dict(name="onemax", n=5, N=6)), "'n' is given twice"),
        (experiment(problem=dict(name="onemax", n=2**24 + 1)), r"at most 2\^24"),
        (experiment(problem=dict(name="onemax", n=5, target=6)), "no way to stop"),
        (experiment(problem=dict(name="onemax", n=5, start_distance=6)), "at most 5"),
        (experiment(problem=dict(name="mst")), "needs a size"),
        (experiment(problem=dict(name="mst", n=5, edges=6)), "n is the number of edges"),
        (experiment(problem=dict(name="mst", n=5, family="grid")), "unknown family"),
        (experiment(problem=dict(name="partition", n=45, max_weight=10**14)), "no way to stop"),
        (42, "a path or a dict"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(table, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(table, tmp_path / "out")
    assert not (tmp_path / "out").exists()
