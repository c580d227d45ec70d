"""Notice where a list's first numbers could be something other than weights."""

from collections.abc import Sequence

from iohllga.problems.readers.numbers import whole
from iohllga.problems.readers.reading import Options, bad_line, guessed, quoted
from iohllga.problems.readers.table import Row, trimmed
from iohllga.problems.units import Exact


def mention_opening(weights: list[Exact], head: Sequence[Row], options: Options) -> None:
    """Warn of a first line such as "n k", of numbers as a header, and of a last one set apart."""
    cells, widths = trimmed(head[0].cells), [len(trimmed(row.cells)) for row in head]
    counting = weights[0] == len(weights) - len(cells) > 2
    apart = len(head) > 1 and widths[0] < min(widths[1:3])
    numbers = [*range(1, len(cells) + 2)]  # a row that numbers the columns does not go on below
    numbered = len(head) == 2 and weights[: len(cells)] == numbers[:-1] and len(cells) > 3
    numbered = numbered and weights[: len(numbers)] != numbers
    how = "is read as weights; count=false confirms that"
    if options.header is None and (
        cells == ["0"] or numbered or (len(cells) in (2, 3) and (counting or apart))
    ):
        guessed(
            head[0].line, f"{quoted(' '.join(cells))} {how}. If it is a header, set header=true"
        )
    elif weights[0] == len(weights) - 2 and 2 < weights[0] < 10:
        guessed(head[0].line, f"{cells[0]} {how}. It could be their count, with a capacity")
    elif weights[1:2] == [len(weights) - 2] and weights[0] < weights[1] > 9:
        why = f"It could be a number of bins, and {weights[1]} the count of the weights"
        guessed(head[0].line, f"{cells[0]} {how}. {why}")
    elif options.column is None and len(head) > 2 and {*widths[:-1]} in ({2}, {3}):
        lone, width = len(weights) % widths[0] == 1, widths[0]
        if lone and weights[-1] > max(weights[width - 1 :: width]):
            guessed(head[0].line, f"every number {how}. If the last is a capacity, remove it")


def mention_capacity(weights: list[Exact], first: Row) -> None:
    """Warn of a table's first row if it looks like "n capacity", but n is slightly off."""
    size, others = whole(first.cells[0]) or 0, len(weights) - 1
    near = others > 2 and abs(size - others) <= 1 + others / 20
    if near and len(trimmed(first.cells)) == 2 and weights[0] > max(weights[1:]):
        how = f"is read as an object, and {others:,} follow; count=false confirms that"
        guessed(first.line, f"{quoted(' '.join(first.cells))} {how} it is no count and capacity")


def first_is_count(
    numbers: list[Exact], line: int, options: Options, set_apart: bool, headed: bool
) -> bool:
    """`headed` says that a header such as "weight" stands right above the first number."""
    first, others = numbers[0], len(numbers) - 1
    if options.count is False:
        return False
    if options.count or set_apart:
        if first != others:
            raise bad_line(
                line,
                f"it declares {first:,} weights, but lists {others:,}; "
                "if this number is a weight too, set count=false",
            )
        return True
    if first == others > 0 and not headed:
        guessed(line, f"{first} is read as the count of the others; if not, set count=false")
        return True
    if first == others > 0 or (others >= 10 and 0.95 * others - 1 <= first <= 1.05 * others + 1):
        choices = "count=false confirms that, and count=true makes it their count"
        guessed(line, f"{first} is read as a weight, and {others:,} numbers follow; {choices}")
    return False
