"""Which imported runs are copies, and how all that is left out is said."""

import gzip
import html
import shutil
import zipfile

import ioh
import pytest
from helpers import experiment, run, write_ioh
from logs import analyzed, loaded, once, rls

from iohllga import InputError, load


def onemax(instance=1):

    return ioh.problem.PBO.create(1, instance, 30)


def sweep(problem):
    """A deterministic algorithm."""
    for i in range(31):
        problem([1] * i + [0] * (30 - i))


def test_equal_traces_on_different_instances_are_different_runs(tmp_path):
    for instance in 1, 51, 52:  # a permutation leaves OneMax as it is
        analyzed(tmp_path / f"run{instance}", onemax(instance), [sweep, sweep])
    results, said = loaded(tmp_path)
    assert results.runs.instance.tolist() == [1, 1, 51, 51, 52, 52]
    assert results.runs.evaluations.nunique() == 1
    assert said == [once(said, "are pooled (and 1 more like it)")]


def test_a_deterministic_algorithm_counts_each_time_but_its_zips_do_not(tmp_path):
    for name in "run", "run-1", "run-2":
        folder = analyzed(tmp_path / name, onemax(), [sweep])
        shutil.make_archive(folder, "zip", folder)
    results, said = loaded(tmp_path)
    assert len(results.runs) == 3
    assert "2 runs in all" in once(said, "all are counted")
    assert "3 runs in all" in once(said, "is a copy of")


def test_short_runs_may_be_equal_by_chance(tmp_path):
    for name in "ab":
        write_ioh(tmp_path / name, "A", [[(1, 3), (2, 4)], [(1, 4)]])
    results, said = loaded(tmp_path)
    assert len(results.runs) == 4
    assert "2 runs equal to" in once(said, "all are counted")


@pytest.mark.parametrize(
    ("seeds", "total", "shared"),
    [((1, 2, 3), 3, "3 runs"), ((1,), 3, "1 run"), ((3, 1, 4, 5), 5, "2 runs")],
)
def test_runs_that_two_files_share_count_once(tmp_path, seeds, total, shared):
    analyzed(tmp_path / "a", onemax(), rls(1, 2, 3))
    analyzed(tmp_path / "b", onemax(), rls(*seeds))
    results, said = loaded(tmp_path)
    assert len(results.runs) == results.runs.evaluations.nunique() == total
    assert "counted once" in once(said, f"it shares {shared} with")


@pytest.mark.parametrize("other", [dict(algorithm_info="p = 2"), dict(attributes={"p": "2"})])
def test_equal_runs_with_other_settings_are_no_copies(tmp_path, other):
    analyzed(tmp_path / "a", onemax(), rls(1, 2))
    analyzed(tmp_path / "b", onemax(), rls(1, 2), **other)
    results, said = loaded(tmp_path)
    assert len(results.runs) == 4
    assert "info or attributes differ" in once(said, "are pooled")


def test_our_zip_is_no_copy_of_equal_runs_on_another_problem(tmp_path):
    ours = run(experiment(), tmp_path / "ours").path
    shutil.unpack_archive(ours / "iohanalyzer-max.zip", tmp_path / "other")
    listing = next((tmp_path / "other").rglob("*.json"))
    assert len(loaded(ours, tmp_path / "other")[0].runs) == 3
    listing.write_text(listing.read_text().replace('"OneMax"', '"Other"'))
    assert len(loaded(ours, tmp_path / "other")[0].runs) == 6


def test_our_zip_of_tiny_values_is_read_and_known_as_ours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.py").write_text(
        "import ioh\n"
        "def make(n):\n"
        "    return ioh.wrap_problem(lambda x: 1e-12 * sum(x), 'Tiny', ioh.ProblemClass.INTEGER,"
        " n, lb=0, ub=1)\n"
    )
    problem = dict(name="tiny:make", n=12, target=0)
    ours = run(experiment(dict(name="rls"), problem, budget=999), tmp_path / "ours")
    archive = ours.path / "iohanalyzer-min.zip"
    assert load(archive).ert(0).ert.item() == ours.ert().ert.item() > 1
    assert len(loaded(ours.path, archive)[0].runs) == 3


def test_each_kind_of_note_is_said_once_and_reported(tmp_path):
    for i in range(5):
        write_ioh(tmp_path / f"unlisted{i}", "A", [[(1, i)], [(1, 0)]])
        next((tmp_path / f"unlisted{i}").glob("*.json")).unlink()
        listing = next(write_ioh(tmp_path / f"old{i}", "B", [[(1, i)]]).glob("*.json"))
        listing.write_bytes(listing.read_bytes().replace(b'"B"', b'"B\xe9"'))
        data = next(write_ioh(tmp_path / f"bad{i}", "C", [[(1, 0)]] * (i + 1)).rglob("*.dat"))
        data.write_text(data.read_text() + f"x{i}\n")
    results, said = loaded(tmp_path)
    assert len(said) == 4
    assert once(said, "no JSON file").startswith(str(tmp_path / "unlisted0"))
    assert once(said, "no JSON file").endswith("(and 4 more like it; 10 runs in all)")
    assert once(said, "not a count").endswith("(and 4 more like it; 15 runs in all)")
    assert once(said, "Windows-1252").endswith("(and 4 more like it)")
    assert once(said, "name Bé, and are pooled").endswith("(and 3 more like it)")
    page = html.unescape(results.report(tmp_path / "report.html").read_text(encoding="utf-8"))
    assert [page.count(note[1:]) for note in said] == [1] * 4


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("a.tar.gz", gzip.compress(b""), "a tar archive"),
        ("a.tar", b"", "a tar archive"),
        ("a.7z", b"7z\xbc\xaf", "a 7z archive"),
        ("a.zip", b"Rar!\x1a\x07", "a RAR archive"),
        ("a.rds", gzip.compress(b"X\n"), "R data"),
        ("IOHprofiler_f1_DIM4.dat.gz", gzip.compress(b""), "a gzip file"),
        ("a.csv", b"loss,budget,optimizer_name\n1,2,A\n", "Nevergrad"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    for path in tmp_path, tmp_path / name:
        with pytest.raises(InputError, match=named):
            load(path)
    write_ioh(tmp_path, "A", [[(1, 0)]])
    with pytest.warns(UserWarning, match=named):
        assert len(load(tmp_path).runs) == 1


def test_a_zip_in_a_zip_and_a_folder_of_other_files_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.writestr("inner.zip", b"PK")
    with pytest.raises(InputError, match=r"inner\.zip: it is a zip in a zip"):
        load(tmp_path)
    (tmp_path / "outer.zip").rename(tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match=r"no IOH data, but \.xlsx files"):
        load(tmp_path)
