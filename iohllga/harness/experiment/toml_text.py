"""Parse an experiment file, allowing what people write although TOML does not."""

import difflib
import re
import tomllib
from collections.abc import Collection
from typing import Any

from iohllga.common.checks import InputError

_NUMBER = r"[-+]?\d[\d_]*(?:[.,]\d+)?"
_ASSIGNING = r"^([ \t]*\w+[ \t]*=[ \t]*)"
_SEMICOLONS = re.compile(rf"{_ASSIGNING}\[(\s*{_NUMBER}(?:\s*;\s*{_NUMBER})+)\s*;?\s*\]", re.M)
_BARE_COMMA = re.compile(rf"{_ASSIGNING}([-+]?\d+(?:,\d+)+)[ \t]*(?:#.*)?$", re.M)
_FRACTION = re.compile(rf"{_ASSIGNING}(\d+/\d+)", re.M)
_TRUTH = re.compile(rf"{_ASSIGNING}(true|false)\b", re.M | re.I)
#: A comment, a literal string, a key, or a string in which a backslash starts an escape.
_TOKEN = re.compile(
    r"#[^\n]*|'{3}.*?'{3}|'[^'\n]*'|(?P<key>\b\w++)(?=[ \t]*=)"
    r'|(?P<string>"{3}.*?"{3}|"(?:[^"\\\n]|\\.)*+"?)',
    re.S,
)
_ESCAPE = re.compile(r'\\(?:[\\\s]|"(?!\Z)|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|(.))')
_PATH_KEY = re.compile(r"(?i)^name$|(?:^|_)(?:file(?:name)?|path|dir|directory|folder)s?(?:$|_)")
_PATH = re.compile(r'^"+(?:[A-Za-z]:|\.\.?)\\|\w\.[A-Za-z]\w{,7}(?::\w+)?"+$')


def parse(text: str, keys: Collection[str]) -> dict[str, Any]:
    """Besides TOML: a title on top, `[2,5; 3]` for `[2.5, 3]`, 4/3, and truth in any case."""
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError):
        table, text = None, _without_title(text, keys)
    _require_no_stray_backslash(text, valid=table is not None)
    if table is not None:
        return table
    if found := _BARE_COMMA.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"line {line}: {found[2]} could be a decimal, thousands or a list; "
            "write those like 2.5, 2_500 and [2, 5]"
        )
    text = _SEMICOLONS.sub(lambda m: f"{m[1]}[{m[2].replace(',', '.').replace(';', ',')}]", text)
    text = _FRACTION.sub(r'\1"\2"', text)
    try:
        return tomllib.loads(_TRUTH.sub(lambda m: m[1] + m[2].lower(), text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"this is not valid TOML: {error}") from error


def _require_no_stray_backslash(text: str, valid: bool) -> None:
    r"""Refuse "C:\Users", which is no TOML, and "data\roads.csv", which is but holds a return."""
    key = ""
    for token in _TOKEN.finditer(text):
        key, string = token["key"] or key, token["string"] or ""
        escapes = set(_ESCAPE.findall(string)) - {""}
        invalid = not valid and escapes - set("btnfr")
        if invalid or (escapes and (_PATH_KEY.search(key) or _PATH.search(string))):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"line {line}: a backslash starts an escape in {string[:200]}; write a path "
                "with forward slashes, or in 'single quotes'"
            )


def _without_title(text: str, keys: Collection[str]) -> str:
    """A line like "runs 100" is no title: it is left for the parser to refuse."""
    lines = text.split("\n")
    for i, line in enumerate(lines):
        first = "".join(re.findall(r"\w+", line.lower())[:1])
        if line.strip() and not line.lstrip().startswith("#"):
            slip = len(line.split()) < 3 and difflib.get_close_matches(first, keys, cutoff=0.75)
            if slip or re.match(r"\s*(\[|[\w\"'.-]+\s*=)", line):
                break
            lines[i] = ""
    return "\n".join(lines)
