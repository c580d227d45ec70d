"""The examples in the README, the manual and the docstrings."""

import doctest
import importlib
import json
import re
import shlex
import shutil

import pytest
from helpers import ROOT, command, python, run

import iohllga
from iohllga.algorithms.registry import SOLVERS

README, MANUAL = ROOT / "README.md", sorted(ROOT.glob("docs/*.md"))


def blocks(language, pages=(README, *MANUAL)):
    texts = (page.read_text(encoding="utf-8") for page in pages)
    return [code for text in texts for code in re.findall(rf"```{language}\n(.*?)```", text, re.S)]


def test_the_readme_example_logs_what_it_prints(tmp_path):
    (code,) = blocks("python", [README])
    printed = python(code, cwd=tmp_path).splitlines()
    logged = json.loads((tmp_path / "data/ioh_data/IOHprofiler_f1_OneMax.json").read_text())
    assert printed == [f"100.0 {run['evals']} True" for run in logged["scenarios"][0]["runs"]]
    assert len(set(printed)) == 5


@pytest.mark.parametrize("code", blocks("python", MANUAL), ids=len)
def test_python_examples(code, tmp_path):
    python(code, cwd=tmp_path)


@pytest.mark.parametrize("text", blocks("toml"), ids=len)
def test_experiment_examples(text, tmp_path):
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert run(tmp_path / "example.toml", tmp_path).runs.success.any()


@pytest.mark.parametrize("line", re.findall("^iohllga (.*)", "".join(blocks("sh")), re.M))
def test_command_examples(line, tmp_path):
    shutil.copytree(ROOT / "experiments", tmp_path / "experiments")
    done = command(*shlex.split(line), cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "name",
    [*(s.__name__ for s in SOLVERS.values()), "optimize", "PowerLaw", "Jump", "MST", "Partition"],
)
def test_docstring_examples(name):
    failed, tried = doctest.testmod(importlib.import_module(getattr(iohllga, name).__module__))
    assert failed == 0 < tried
