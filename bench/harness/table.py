"""Markdown tables."""


class Table:
    """A Markdown table, printed a row at a time so that it shows progress."""

    def __init__(self, *headings: str) -> None:
        self.widths = [max(len(h), 26 if i == 0 else 6) for i, h in enumerate(headings)]
        print()
        self.row(*headings)
        self.row(*("-" * width for width in self.widths))

    def row(self, *cells: object) -> None:
        texts = [number(cell) if isinstance(cell, float) else str(cell) for cell in cells]
        padded = (text.ljust(width) for text, width in zip(texts, self.widths, strict=True))
        print("| " + " | ".join(padded) + " |", flush=True)


def number(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
