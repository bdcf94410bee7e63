"""Numbers as people read them."""

from math import floor, isfinite, log10


def figure(number: float, digits: int = 4) -> str:
    """A number with at least so many significant digits, and two decimals."""
    if number == 0 or not isfinite(number) or not 1e-4 <= abs(number) < 1e13:
        return f"{number:.{digits}g}"
    return f"{number:,.{max(2, digits - 1 - floor(log10(abs(number))))}f}"
