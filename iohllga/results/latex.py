"""Text and tables for LaTeX. They need the package booktabs, and no other."""

import textwrap
import unicodedata
from collections.abc import Sequence

_SYMBOLS = "∞infty ≤leq ≥geq ≠neq ≈approx ×times ·cdot ±pm √surd ℓell →to ⌊lfloor ⌋rfloor"
_SPECIAL = {
    **{"\u201c": "{``}", "\u201d": "{''}", "\u2018": "{`}"},
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[]*`'"},  # which a row's end or a ligature would take
    **{each: f"${each}$" for each in "<>|"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{'"': r"\texttt{\char34}", "–": "--{}", "—": "---{}", "…": r"\ldots{}", "\u2019": "{'}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"−": "$-$", "′": "$'$", "µ": r"$\mu$", "\u03bf": "$o$", "ς": r"$\varsigma$", "\xa0": "~"},
    **{pair[0]: f"$\\{pair[1:]}$" for pair in _SYMBOLS.split()},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escaped(text: str) -> str:
    """What prints as `text`. A character that plain LaTeX lacks prints as its code, U+6F22."""
    text = unicodedata.normalize("NFC", text)
    # Two hyphens or two commas would be joined.
    pairs = zip(text, f"{text[1:]} ", strict=False)
    return "".join(
        _character(this) + "{}" * (this == after and this in "-,") for this, after in pairs
    )


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if " " <= character <= "~":
        return character
    kind, _, letter = unicodedata.name(character, "").partition(" LETTER ")
    letter = letter.lower().replace("lamda", "lambda")
    if kind == "GREEK SMALL" and "α" <= character <= "ω":
        return f"$\\{letter}$"
    if character in "ΓΔΘΛΞΠΣΥΦΨΩ":
        return f"$\\{letter.title()}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    form = unicodedata.decomposition(character).partition(" ")[0]
    if form in ("<super>", "<sub>"):
        return f"\\text{form[1:-1]}script{{{escaped(unicodedata.normalize('NFKC', character))}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def stacked(text: str, width: int, side: str = "r") -> str:
    """A heading on several lines."""
    lines = [escaped(line) for line in textwrap.wrap(text, width, break_long_words=False)]
    joined = " \\\\ ".join(lines)
    if len(lines) < 2:
        return joined
    return f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{joined}\\end{{tabular}}"


def tabular(
    alignment: str, head: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """From cells and notes that are LaTeX already."""
    heading, *body = (" & ".join(row) + r" \\" for row in [head, *rows])
    wide = [
        rf"\multicolumn{{{len(head)}}}{{@{{}}l@{{}}}}{{\footnotesize {note}}} \\" for note in notes
    ]
    top = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", heading, r"\midrule"]
    return "\n".join([*top, *body, r"\bottomrule", *wide, r"\end{tabular}", ""])
