"""What the library raises and warns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, Self

Kind = Literal["missing", "unknown", "unreadable", "out_of_range", "not_an_option", "conflict", "other"]


class Fault(str):
    """A sentence on bad input that also tells code its `kind`, the `parameter` at fault, and the `related` ones."""

    kind: Kind
    parameter: str
    related: tuple[str, ...]

    def __new__(cls, text: str, kind: Kind = "other", parameter: str = "", *related: str) -> Self:
        fault = super().__new__(cls, text)
        vars(fault).update(kind=kind, parameter=parameter, related=related)
        return fault


class InputError(ValueError):
    """Input that cannot be used. It is a `ValueError` that lists every problem that was found.

    Parameters
    ----------
    problems
        One sentence for each problem. They are kept as a list in the attribute `problems`.
    place
        Where the problems are, such as a file and a row. It is kept in the attribute `place`.

    Examples
    --------
    >>> from pyomo_twowh import Instance
    >>> try:
    ...     Instance(demand=-5, order_cost=8, owned_holding_cost=1)
    ... except InputError as error:
    ...     print(error.problems)
    ['demand must be a number at least 0, not -5.']
    """

    def __init__(self, problems: str | Sequence[str], place: str = "") -> None:
        texts = [problems] if isinstance(problems, str) else problems
        self.problems = [text if isinstance(text, Fault) else Fault(text) for text in texts]
        self.place = place
        super().__init__(self.problems, place)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.one_line()
        heading = f"{self.place}: " if self.place else ""
        return "\n  - ".join([f"{heading}{len(self.problems)} problems", *self.problems])

    def one_line(self) -> str:
        return (f"{self.place}: " if self.place else "") + " | ".join(self.problems)


@contextmanager
def placed_at(place: str) -> Iterator[None]:
    """An `InputError` within this that names no place gets this one."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problems, error.place or place) from None


class SolveError(RuntimeError):
    """The input is well formed, but there is no plan to report. It is a `RuntimeError`.

    Parameters
    ----------
    status
        One of `no_finite_optimum`, `infeasible`, `invalid` and `failed`. It is kept in the attribute `status`.
    message
        The reason, with a remedy if one is known. It is kept in the attribute `message`.

    Examples
    --------
    >>> from pyomo_twowh import Instance, solve
    >>> try:
    ...     solve(Instance(demand=100, order_cost=50, owned_holding_cost=1, min_order_quantity=500, shelf_life=1))
    ... except SolveError as error:
    ...     print(error.status)
    infeasible
    """

    def __init__(self, status: str, message: str) -> None:
        self.status = status
        self.message = message
        super().__init__(status, message)

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


class PlanWarning(UserWarning):
    """A caveat on a plan that is reported all the same. The plan's `message` has the same text.

    Examples
    --------
    >>> import warnings
    >>> from pyomo_twowh import Instance, solve
    >>> item = Instance(demand=100, order_cost=50, owned_holding_cost=1, demand_sd=10)
    >>> with warnings.catch_warnings(action="ignore", category=PlanWarning):
    ...     print(solve(item).summary["message"])
    demand_sd gives no safety stock without a lead time: give lead_time.
    """
