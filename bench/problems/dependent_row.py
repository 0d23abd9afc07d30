"""Appends the row c - c^2 = 0 to a .nl model, for one of its equalities c = 0 (thesis 4.5.3)."""

import struct
from collections.abc import Iterator

HEADER_LINES = 10
UNARY = {13, 14, 15, 16, 34, *range(37, 48), *range(49, 54)}
LISTS = {11, 12, 54}
IF = 35
# The numbers that follow a bound's code: range, upper, lower, free, equal.
BOUND_FORMS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d"}


class Binary:
    """The body of a binary .nl file, read as the lines that the text format would have."""

    def __init__(self, body: bytes, variables: int, rows: int) -> None:
        self.body, self.place = body, 0
        self.bounds = {"b": variables, "r": rows}

    def take(self, form: str) -> list[float]:
        values = struct.unpack_from("<" + form, self.body, self.place)
        self.place += struct.calcsize("<" + form)
        return list(values)

    def letter(self) -> str:
        return chr(int(self.take("B")[0]))

    def expression(self) -> Iterator[str]:
        wanted = 1
        while wanted:
            kind = self.letter()
            (value,) = self.take({"n": "d", "s": "h"}.get(kind, "i"))
            yield f"{kind if kind in 'ov' else 'n'}{value!r}"
            wanted -= 1
            if kind == "o" and value in LISTS:
                operands = int(self.take("i")[0])
                yield str(operands)
                wanted += operands
            elif kind == "o":
                wanted += 1 if value in UNARY else 3 if value == IF else 2

    def lines(self) -> Iterator[str]:
        while self.place < len(self.body):
            kind = self.letter()
            head = self.take("i" * {"V": 3, "O": 2, "J": 2, "G": 2, "b": 0, "r": 0}.get(kind, 1))
            yield kind + " ".join(map(repr, head))
            for _ in range(self.bounds.get(kind, 0)):
                code = self.letter()
                yield " ".join([code, *map(repr, self.take(BOUND_FORMS[code]))])
            for _ in range(int(head[1 if kind in "VJG" else 0]) if kind in "VJGxdk" else 0):
                yield " ".join(map(repr, self.take("i" if kind == "k" else "id")))
            if kind in "VCO":
                yield from self.expression()


def with_dependent_row(model: bytes, which: int) -> str | None:
    """The model in text form, with the row for its equality `which`; None if it has no equality."""
    *first_lines, body = model.split(b"\n", HEADER_LINES)
    header = [line.decode().partition("#")[0].split() for line in first_lines]
    variables, rows = int(header[1][0]), int(header[1][1])
    binary = model.startswith(b"b")
    segments: dict[str, list[str]] = {}
    for text in Binary(body, variables, rows).lines() if binary else body.decode().splitlines():
        line = text.partition("#")[0].strip()
        if line[0] in "VCOJGxdkbr":
            segment = segments.setdefault(line.split()[0], [])
        segment.append(line)
    bounds = [line.split() for line in segments.get("r", [])[1:]]
    equalities = [row for row, bound in enumerate(bounds) if bound[0] == "4"]
    if not equalities:
        return None

    row = equalities[which]
    entries = [line.split() for line in segments.get(f"J{row}", [])[1:]]
    c = ["o1"]
    for variable, slope in entries:
        c += ["o0", "o2", f"n{slope}", f"v{variable}"]
    c += [*segments[f"C{row}"][1:], f"n{bounds[row][1]}"]
    segments["r"].append("4 0")
    segments[f"C{rows}"] = [f"C{rows}", "o1", *c, "o5", *c, "n2"]
    if entries:
        segments[f"J{rows}"] = [f"J{rows} {len(entries)}", *(f"{v} 0" for v, _ in entries)]
    # The segment k counts the Jacobian's entries up to each column.
    counts = segments[f"k{variables - 1}"]
    for column in range(variables - 1):
        added = sum(int(v) <= column for v, _ in entries)
        counts[column + 1] = str(int(counts[column + 1]) + added)

    header[0][0] = "g" + header[0][0][1:]
    header[1][1] = header[2][0] = str(rows + 1)
    header[1][4] = str(len(equalities) + 1)
    header[4] = [str(variables)] * 3
    header[7][0] = str(int(header[7][0]) + len(entries))
    lines = [" ".join(words) for words in header]
    return "\n".join([*lines, *(line for segment in segments.values() for line in segment), ""])
