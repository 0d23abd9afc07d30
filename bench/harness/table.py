"""Markdown tables."""


class Table:
    """A Markdown table, printed a row at a time so that it shows progress."""

    def __init__(self, *headings: str) -> None:
        self.widths = [max(len(h), 26 if i == 0 else 6) for i, h in enumerate(headings)]
        print()
        self.row(*headings)
        self.row(*("-" * width for width in self.widths))

    def row(self, *cells: object) -> None:
        texts = map(text_of, cells)
        padded = (text.ljust(width) for text, width in zip(texts, self.widths, strict=True))
        print("| " + " | ".join(padded) + " |", flush=True)


def number(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def text_of(cell: object) -> str:
    """None stands for a figure that was not measured."""
    if cell is None:
        return "-"
    return number(cell) if isinstance(cell, float) else str(cell)


def pair(ours: object, theirs: object) -> str:
    return f"{text_of(ours)} / {text_of(theirs)}"
