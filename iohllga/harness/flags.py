"""Turn command-line flags into experiments."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from iohllga._checks import InputError
from iohllga.harness.experiment import Experiment, read_experiment


def experiments_from_flags(
    files: Sequence[str],
    algorithms: Sequence[str],
    problems: Sequence[str],
    sizes: Sequence[str],
    settings: Mapping[str, str | None],
) -> list[Experiment]:
    """The experiments in `files`, or the one that -a, -p and -n describe.

    `settings` are top-level keys; those that were given replace the files' own.
    """
    overrides = {key: _value(text) for key, text in settings.items() if text is not None}
    if files and (algorithms or problems or sizes):
        raise InputError("give either experiment files or -a, -p and -n, not both")
    if files:
        return [read_experiment(file, overrides) for file in files]
    if not (algorithms and problems):
        raise InputError(
            "give an experiment file, or at least one algorithm and one problem: "
            "iohllga run -a heavy-tailed-ga -p onemax -n 100"
        )
    size = {"n": _value(",".join(sizes))} if sizes else {}
    table = {
        "algorithms": [_table(text) for text in algorithms],
        "problems": [size | _table(text) for text in problems],
    }
    return [read_experiment(table, overrides)]


def _table(text: str) -> dict[str, Any]:
    """Parse "jump:k=2,3,n=16". A comma starts a new key only where `key=` follows it."""
    name, colon, rest = text.partition(":")
    table = {"name": _value(name)}
    for setting in re.split(r"[,:](?=\s*[\w-]+\s*=)", rest) if colon else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"in {text!r}: expected key=value after the name, not {setting!r}")
        if key in table:
            raise InputError(f"in {text!r}: {key} is given twice; a grid is written {key}=1,2")
        table[key] = value if key.lower() == "label" else _value(value)
    return table


def _value(text: str) -> Any:
    """A number or a word, or a list of them if there are commas."""
    if "," in text:
        parts = text.split(",")
        if any(re.fullmatch(r"0\d+", part) for part in parts):
            raise InputError(f"{text!r}: a comma separates grid values; write 1_000 for a thousand")
        return [_value(part) for part in parts]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text.strip()
