"""Objects that version 0.2 pickled, against what that version did with them next."""

import json
import pickle

import pytest
from helpers import ROOT, pbo, python

import iohllga

DATA = ROOT / "tests/data/pickles-0.2"
EXPECTED = json.loads((DATA / "expected.json").read_text())


@pytest.fixture(params=["as released", "pickled again"])
def objects(request):
    loaded = pickle.loads((DATA / "objects.pickle").read_bytes())
    return loaded if request.param == "as released" else pickle.loads(pickle.dumps(loaded))


def test_solvers_go_on_where_they_were(objects):
    for solver, expected in zip(objects["solvers"], EXPECTED["solvers"], strict=True):
        state = [repr(solver), solver.lambda_, solver.p, solver.c]
        result = solver(pbo("OneMax", 30))
        assert [*state, result.evaluations, result.iterations] == expected


def test_problems_keep_their_ids_and_values(objects):
    for problem, expected in zip(objects["problems"], EXPECTED["problems"], strict=True):
        meta, result = problem.meta_data, iohllga.HeavyTailedGA(seed=1)(problem)
        assert [meta.problem_id, meta.instance, result.best_y, result.evaluations] == expected


def test_a_power_law_and_a_result(objects):
    result = objects["result"]
    assert [objects["law"].sample(8, seed=1).tolist()] == EXPECTED["law"]
    assert [[result.evaluations, result.best_y, result.seed]] == EXPECTED["result"]


def test_they_load_in_a_process_that_has_imported_nothing():
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))['solvers']))"
    assert python(code, DATA / "objects.pickle") == "10\n"
