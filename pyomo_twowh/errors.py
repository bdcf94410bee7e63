"""What the library raises and warns."""

from collections.abc import Sequence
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
    """Input that cannot be used. `problems` holds one sentence for each fault, and `place` says where."""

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


class SolveError(RuntimeError):
    """There is no plan to report. `status` is `no_finite_optimum`, `infeasible`, `invalid` or `failed`."""

    def __init__(self, status: str, message: str) -> None:
        self.status = status
        self.message = message
        super().__init__(status, message)

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


class PlanWarning(UserWarning):
    """A plan is reported, with a caveat that its `message` column repeats."""
