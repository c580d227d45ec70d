"""numba and loky, set up in other ways than we expect, or in versions that lack a name."""

import importlib.metadata
import pkgutil

import pytest
from helpers import command, experiment, python, run, stored

import iohllga
from iohllga import InputError
from iohllga.compiler import numba_private

SAMPLE = "import iohllga; print(iohllga.PowerLaw(2, 50).sample(3, seed=1))"


@pytest.mark.slow
def test_without_numbas_compiler_running_is_refused_and_reading_works(tmp_path, monkeypatch):
    problems = [dict(name="mst", vertices=5), dict(name="jump", n=8, k=2)]
    run(experiment() | dict(problems=problems), tmp_path / "old")
    (tmp_path / "w.txt").write_text("5\n7\n9\n11\n")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    for line in "run -a rls -p onemax:n=9 --out new", "solve partition w.txt":
        done = command(*line.split(), cwd=tmp_path)
        assert done.returncode == 2
        assert done.stderr.splitlines()[-1].startswith("error: numba's compiler is switched off")
    assert not (tmp_path / "new").exists()
    for line in "--help", "list", "report old":
        done = command(*line.split(), cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")
    (tmp_path / "own.py").write_text("def solve(problem, seed):\n    problem([[0] * 16, [1] * 16])")
    code = f"""
import iohllga
print(len(iohllga.load("old").runs))
print(len(iohllga.run({experiment(dict(name="own:solve"))}, "own", report=False).runs))
for call in [
    lambda: iohllga.RLS(seed=1)(iohllga.Jump(8, 2)),
    lambda: iohllga.PowerLaw(2, 50).sample(),
    lambda: iohllga.run({experiment(engine="simulate")}, "new"),
]:
    try:
        call()
    except iohllga.InputError as error:
        print("Unset NUMBA_DISABLE_JIT" in str(error))
"""
    assert python(code, cwd=tmp_path).split() == ["6", "3", "True", "True", "True"]


@pytest.mark.slow
def test_the_cache_keeps_settings_apart_and_survives_a_power_cut(tmp_path):
    expected, cache = f"{iohllga.PowerLaw(2, 50).sample(3, seed=1)}\n", str(tmp_path)
    assert python(SAMPLE, NUMBA_CACHE_DIR=cache, NUMBA_OPT="0") == expected
    (unoptimised,) = tmp_path.rglob("*.nbi")
    assert python(SAMPLE, NUMBA_CACHE_DIR=cache) == expected
    (index,) = set(tmp_path.rglob("*.nbi")) - {unoptimised}
    index.write_bytes(b"")
    assert python(SAMPLE, NUMBA_CACHE_DIR=cache) == expected
    assert index.stat().st_size


@pytest.mark.parametrize(
    ("library", "owner", "name"),
    [
        ("numba", "numba.core.cgutils", "alloca_once_value"),
        ("numba", "numba.core.event", "install_listener"),
        ("numba", "numba.core.base:BaseContext", "make_array"),
        ("numba", "numba.core.cpu:CPUTargetOptions", "no_rewrites"),
        ("llvmlite", "llvmlite.ir:IRBuilder", "ctpop"),
        ("loky", "loky.backend", "get_context"),
    ],
)
def test_a_version_that_lacks_a_private_name_is_named(library, owner, name, tmp_path, monkeypatch):
    run(experiment(), tmp_path)
    holder = pkgutil.resolve_name(owner)
    holder = next(each for each in getattr(holder, "__mro__", [holder]) if name in vars(each))
    monkeypatch.delattr(holder, name)
    numba_private.require_names.cache_clear()
    version = importlib.metadata.version(library)
    with pytest.raises(
        InputError, match=f'^{library} {version} lacks .*{name}.* install "{library}'
    ):
        run(experiment(runs=5), tmp_path, jobs=2)
    assert stored(tmp_path) == 3
