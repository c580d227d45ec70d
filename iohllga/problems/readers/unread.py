"""Name the text formats that are not read, so that none is taken for a table."""

import re

from iohllga.common.checks import InputError
from iohllga.problems.readers import table
from iohllga.problems.readers.reading import no_weights

_REMARKS = re.compile(r"(?s)(?:\s+|(?:#|%|//)[^\n]*|/\*.*?\*/|<!--.*?-->|<\?.*?\?>)*+")
_NAME = r'(?:"[^"\n]*"|[\w.]+)'
#: How each begins, below any comments.
_OPENINGS = {
    "DOT (Graphviz)": rf"(?:strict\s+)?(?:di)?graph(?:\s+{_NAME})?\s*\{{",
    "GEXF": r"<gexf\b",
    "HTML": r"<(?:!doctype\s+html|html|table|style|div)[\s>]",
    "XML other than GraphML": r"<[!\w][^\0]*>\s*\Z",
    "JSON, or a Python dictionary": r"""\{\s*(?:"[^"\n]*"|'[^'\n]*'|[\w.]+|\([^()\n]*\))\s*:""",
    "JSON, or a nested Python list": r"""\[\s*[\[{("'][^\0]*[\])}"'],?\s*\]\s*\Z""",
    "LEDA": r"leda\.graph\b",
    "graph6 or sparse6": r">>(?:di)?(?:graph|sparse)6<<",
    "GDF": r"(?:node|edge)def>",
    "UCINET's DL": r"dl[\s,]+(?:n|nr|nm|format)\s*=",
    "Netdraw's VNA": r"\*(?:node|tie) (?:data|properties)",
    "Tulip's TLP": r"\(tlp\s",
    "LaTeX": r"\\(?:begin|documentclass)[{\[]",
    "RTF": r"\{\\rtf",
    "ARFF": r"@relation\s",
}
#: Signs that a file which can be read might have too.
_HINTS = {
    "sparse6": r"\A(?::[?-~]+\n+)+\Z",
    "igraph's LGL": r"\A# \S+\n(?:\S+(?: \S+)?\n|# \S+\n)*?\S+ \S+\n# \S+\n",
    "a Markdown table": r"(?m)^\|?(?: ?:?-{3,}:? ?\|){2,}",
    "YAML": r"\A(?:---\s|!!python/)",
}
#: The comments with which networkx opens both kinds of adjacency list.
_NETWORKX = re.compile(r"\A\s*#.*\n+# GMT .*\n+#.*\n")


def _not_read(name: str) -> InputError:
    return InputError(f"its format, {name}, is not read; save its data as CSV")


def require_no_other_format(text: str) -> None:
    remarks = _REMARKS.match(text)
    for name, opening in _OPENINGS.items():
        if remarks and re.compile(opening, re.I).match(text, remarks.end()):
            raise _not_read(name)
    if _NETWORKX.match(text) and (error := _adjacency_list(text, surely=True)):
        raise error


def other_format(text: str) -> InputError | None:
    """For a text that could not be read as a graph: the error that names its format, if any."""
    for name, sign in _HINTS.items():
        if re.search(sign, text[: text.find("\n", 99_999) + 1 or None]):
            return _not_read(name)
    if first := re.match(r"&?([?-~])([?-~]+)\n", text):  # a letter for n, and six bits a letter
        size = ord(first[1]) - 63
        bits = size * size if text[0] == "&" else size * (size - 1) // 2
        if len(first[2]) == (bits + 5) // 6 or (size == 63 and len(first[2]) > 300):
            return _not_read("graph6")
    return _adjacency_list(text, surely=False)


def _adjacency_list(text: str, surely: bool) -> InputError | None:
    """Each vertex heads one row of its neighbours; or a row with their number, and then theirs."""
    if re.search(r"(?m)^.*[\s,;|][0-9]+\n+.*[\s,;|]\{.*\}$", text[:9999]):
        wide = any(len(cells) > 2 for _, cells in table.sample(text, None))
        return _not_read("networkx's multiline adjacency list") if surely or not wide else None
    separator = next((mark for mark in table.SEPARATORS if _splits(text, mark)), None)
    firsts, others, widths = [], set(), set()
    for _, cells in table.rows(text, separator):
        firsts.append(cells[0])
        others.update(cells[1:])
        widths.add(len(cells))
    closed = bool(others) and others <= {*firsts} and len({*firsts}) == len(firsts)
    if surely or (closed and len(widths) > 1):
        return no_weights("it is an adjacency list, with a vertex and its neighbours in each row")
    return None


def _splits(text: str, separator: str | None) -> bool:
    return any(len(cells) > 1 for _, cells in table.sample(text, separator))
