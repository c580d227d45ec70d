"""IOHprofiler's older format, as its loggers and people's own scripts wrote it."""

import pytest
from helpers import SAVED, experiment, run
from logs import loaded, once

from iohllga import InputError, load

FIVE = '"function evaluation" "current f(x)" "best-so-far f(x)" "current af(x)+b"  "best af(x)+b"'
TWO = '"function evaluation" "best-so-far f(x)"'
NAMED = 'suite = "PBO", funcId = 1, funcName = "OneMax", DIM = 8, maximization = "T", algId = "A"'
#: Two hits, and a failure that has 100 evaluations: the ERT is (20 + 40 + 100) / 2.
RUNS = [[(1, 3), (4, 4), (20, 8)], [(1, 5), (40, 8)], [(1, 2), (7, 6)]]
LISTED = "1:100|8.00000e+000, 2:100|1.70000e+001, 2:100|1.30000e+001"
RAW = "1:100|8, 2:100|8, 2:100|6"


def five(count, y):
    return f"{count} {y:+.5e} {y:+.5e} {2 * y + 1:+.5e} {2 * y + 1:+.5e}"


def two(count, y):
    return f"{count} {y}"


def write(folder, header=NAMED, listed=LISTED, runs=RUNS, columns=FIVE, row=five, suffix=".dat"):
    """Returns the `.info` file and the data file."""
    info, data = folder / "IOHprofiler_f1_i1.info", folder / f"data_f1/IOHprofiler_f1_i1{suffix}"
    data.parent.mkdir(parents=True, exist_ok=True)
    info.write_text(f"{header}\n%\ndata_f1\\IOHprofiler_f1_i1.dat, {listed}", encoding="utf-8")
    lines = (line for rows in runs for line in [columns, *(row(*each) for each in rows)])
    data.write_text("\n".join(lines) + "\n")
    return info, data


def outcome(results):
    return results.runs[["instance", "evaluations", "best_y"]].to_numpy().tolist()


RIGHT = [[1, 20, 8], [2, 40, 8], [2, 100, 6]]


@pytest.mark.parametrize(
    "layout",
    [
        {},
        dict(columns=TWO, row=two, listed=RAW),
        dict(columns=TWO, row=lambda count, y: f"{count:.5e}\t{y}", listed=RAW),
        dict(listed="1:1e+02|8, 2:100.0|8,\n2:100|6,\n"),
        dict(columns=FIVE + ' "best rate" x0', row=lambda *row: five(*row) + " 0.5 1"),
        dict(row=lambda count, y: f"{count} {2 * y + 1} {y} {2 * y + 1} {2 * y + 1}"),
        dict(header=NAMED + ', dynamicAttribute = "a|b"', listed=RAW.replace(",", ";1|2,") + ";1"),
        dict(listed="1:20|8, 2:40|8, 2:7|6", runs=[*RUNS[:2], [*RUNS[2], (100, 6)]]),
        dict(suffix=".cdat"),
    ],
)
def test_layouts(tmp_path, layout):
    write(tmp_path, **layout)
    results = load(tmp_path)
    assert outcome(results) == RIGHT
    assert results.ert().ert.item() == 80


@pytest.mark.parametrize("save", SAVED)
def test_however_the_info_file_was_saved(tmp_path, save):
    info, data = write(tmp_path)
    info.write_bytes(save(info.read_text()))
    data.write_bytes(data.read_text().rstrip().replace("\n", "\r\n").encode("utf-16"))
    info.rename(tmp_path / "runs.info")
    assert outcome(load(tmp_path)) == RIGHT


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'(1+(λ,λ)) GA, p = 1/n'", "(1+(λ,λ)) GA, p = 1/n"),
        ('"Bäck\'s "EA""', 'Bäck\'s "EA"'),
        ("(1,2) EA", "(1,2) EA"),
        ("007", "007"),
    ],
)
def test_names_stay_text(tmp_path, written, name):
    write(tmp_path, f"funcId='1',funcName=OneMax, algId = {written}, DIM = 8, maximization = TRUE")
    assert set(load(tmp_path).runs.algorithm) == {name}


@pytest.mark.parametrize("between", ["\n", ""])
def test_several_blocks_and_several_algorithms_in_one_data_file(tmp_path, between):
    info, data = write(tmp_path)
    (tmp_path / "b.dat").write_text(f"{TWO}\n1 4\n9 16\n")
    blocks = [
        f"{NAMED}\n%\ndata_f1/{data.name}, 1:100|8",
        f"{NAMED.replace('8', '16')}\n% funcId = 2\nb.dat, 1:9|16",
        NAMED.replace('"A"', "B") + f"\n%\ndata_f1/{data.name}, 2:100|8, 2:100|6",
    ]
    info.write_text(between.join(blocks))
    rows = load(tmp_path).runs[["algorithm", "n", "evaluations"]].to_numpy().tolist()
    assert sorted(rows) == [["A", 8, 20], ["A", 16, 9], ["B", 8, 40], ["B", 8, 100]]


def test_a_missing_direction_and_name_are_told(tmp_path):
    write(tmp_path, "suite = 'PBO', funcId = 1, DIM = 8, algId = 'A'")
    results, said = loaded(tmp_path)
    assert outcome(results) == RIGHT
    assert "read as maximised" in once(said, "no direction")
    assert "taken for 'OneMax'" in once(said, "no name")

    write(tmp_path, "suite = 'PBO', funcId = 1, DIM = 8, algId = 'A'", "1:9|2", [[(1, 5), (3, 2)]])
    results, said = loaded(tmp_path)
    assert outcome(results) == [[1, 9, 2]]
    assert "read as minimised" in once(said, "no direction")
    assert "'PBO f1' and has no target" in once(said, "no name")

    write(tmp_path, "funcId = mine, DIM = 8, algId = 'A'", "1:9|5", [[(1, 5)]])
    with pytest.raises(InputError, match="direction is not stated"):
        load(tmp_path)


def test_old_names_meet_our_runs(tmp_path):
    ours = run(experiment(problem=dict(name="pbo", id=8, n=14)), tmp_path / "ours")
    header = NAMED.replace("8", "14").replace("= 1,", "= 8,").replace("Max", "Max_Ruggedness1")
    write(tmp_path / "old", header)
    table = load(ours.path, tmp_path / "old").ert()
    assert table[["problem", "target"]].to_numpy().tolist() == [["OneMaxRuggedness1", 8]] * 2


@pytest.mark.parametrize(
    ("first", "last", "problem"),
    [(4, 8, "IsingRing"), (8, 16, "IsingRing (old)"), (0, 8, "IsingRing (old)")],
)
def test_the_ising_models_were_once_other_functions(tmp_path, first, last, problem):
    header = NAMED.replace("= 1,", "= 19,").replace("OneMax", "Ising_Ring")
    write(tmp_path, header, f"1:9|{last}", [[(1, first), (5, last)]])
    results, said = loaded(tmp_path)
    assert results.ert().problem.item() == problem
    assert results.runs.success.item() == (problem == "IsingRing")
    assert "defined otherwise" in once(said, "IsingRing")


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (dict(suffix=".tdat"), "upper bounds"),
        (dict(suffix=".idat"), "upper bounds"),
        (dict(row=lambda count, y: five(count - 1, y)), "1 is added to each count"),
        (dict(listed="1:0|-1.79769e+308, " + LISTED), "1 run with no evaluation"),
        (dict(listed="1:100|0, 2:100|0, 2:100|0"), "the data file's values are used"),
        (dict(runs=[*RUNS, [(1, 1)]]), "it holds 4 runs, but the .info file lists 3"),
    ],
)
def test_what_is_read_with_a_warning(tmp_path, layout, words):
    write(tmp_path, **layout)
    results, said = loaded(tmp_path)
    assert outcome(results) == RIGHT
    assert said == [once(said, words)]


@pytest.mark.parametrize("file", [0, 1])
def test_a_file_cut_anywhere_in_its_last_run_gives_no_wrong_run(tmp_path, file):
    path = write(tmp_path, listed=RAW + ".0", columns=TWO, row=lambda c, y: f"{c} {10 * y}e-1")[
        file
    ]
    text = path.read_text().rstrip()
    for end in range(len(text) - 14, len(text) + 1):
        path.write_text(text[:end])
        results, said = loaded(tmp_path)
        assert outcome(results) == (RIGHT[: len(results.runs)] if said else RIGHT)


def test_failed_runs_with_no_recorded_length(tmp_path):
    write(tmp_path, listed="1:4|4, 1:7|6", runs=[[(1, 3), (4, 4)], [(1, 2), (7, 6)]])
    with pytest.warns(UserWarning, match="may be longer than is recorded"):
        load(tmp_path)


def test_six_decimals_cannot_show_bbobs_target(tmp_path):
    header = 'funcId = 1, funcName = "Sphere", DIM = 2, maximization = "F", algId = "A"'
    write(tmp_path, header, "1:9|4e-07", [[(1, 5), (9, 4e-7)]], TWO, lambda c, y: f"{c} {y:f}")
    with pytest.warns(UserWarning, match="too few digits to tell if they reach the target 1e-08"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (dict(header=NAMED + ", coco_version = '2.3'"), "COCO's format"),
        (dict(columns="% function evaluation | noise-free fitness - Fopt"), "COCO's format"),
        (dict(header=NAMED.replace("DIM", "n")), "lacks 'DIM'"),
        (dict(header=NAMED.replace('"T"', "perhaps")), "neither T nor F"),
        (dict(header=NAMED.replace('"T"', "F").replace("OneMax", "Mine")), "the other way"),
        (dict(listed="1:100|8, 2, 2:100|6"), "'2' is not instance:evaluations"),
        (dict(row=lambda count, y: five(count + 0.5, y)), "line 2 is not a count"),
        (dict(columns='"function evaluation" "a" "b"'), "no column"),
    ],
)
def test_what_is_refused(tmp_path, layout, cause):
    write(tmp_path, **layout)
    with pytest.raises(InputError, match=cause):
        load(tmp_path)
