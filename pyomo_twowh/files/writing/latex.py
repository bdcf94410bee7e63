"""A table as a LaTeX `tabular`, which needs no package."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import IO, Any

_DIGITS = 6  # significant ones, as a paper prints them
_ESCAPED = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After the end of a row, these two would be read as its options.
    "*": "{*}",
    **{"−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "▸": r"$\triangleright$"},
}
_GREEK = re.compile(r"[α-ξπρσ-ωΓΔΘΛΞΠΣΦΨΩ]")


def write_latex(
    file: IO[bytes], labels: Sequence[Any], are_numbers: Sequence[bool], rows: Iterable[Sequence[Any]]
) -> None:
    """The cells are text, numbers and None."""
    alignment = "".join("r" if is_number else "l" for is_number in are_numbers)
    file.write(f"\\begin{{tabular}}{{{alignment}}}\n\\hline\n{_row(map(str, labels))}\\hline\n".encode())
    for row in rows:
        file.write(_row(row).encode())
    file.write(b"\\hline\n\\end{tabular}\n")


def _row(cells: Iterable[Any]) -> str:
    return " & ".join(map(_cell, cells)) + " \\\\\n"


def _cell(cell: Any) -> str:
    if cell is None or isinstance(cell, bool):
        return {None: "", True: "yes", False: "no"}[cell]
    if isinstance(cell, str):
        text = "".join(_ESCAPED.get(mark, mark) for mark in " ".join(cell.split()) if mark.isprintable())
        return _GREEK.sub(_greek, text)
    if isinstance(cell, int):
        text = str(cell)
    elif 10**_DIGITS <= abs(cell) < 1e15:
        text = f"{cell:.0f}"
    else:
        text = f"{cell + 0.0:.{_DIGITS}g}"
    digits, _, power = text.partition("e")
    return f"${digits} \\times 10^{{{int(power)}}}$" if power else digits.replace("-", "$-$")


def _greek(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter[0].isupper() else name}$"
