"""What the library raises and warns."""


class InputError(ValueError):
    """Input that cannot be used. `problems` holds one sentence for each fault, and `place` says where."""

    def __init__(self, problems: str | list[str], place: str = "") -> None:
        self.problems = [problems] if isinstance(problems, str) else problems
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
