"""The `twowh` command. Results go to standard output, and progress and warnings to standard error.

The exit status is 0, or 1 if something was not solved, or 2 for input that cannot be used.
"""

import sys
from typing import Annotated

import typer

from .. import __version__, startup
from ..errors import InputError, SolveError
from . import allocate, batch, evaluate, forecast, listings, policy, reorder, schedule, solve, studies
from .options import RESERVATIONS
from .output import notices_told, printed_whole, tell

app = typer.Typer(
    help="Ordering plans for perishable stock in an owned and a rented warehouse.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"twowh {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


_PLANNING = (solve.solve, evaluate.evaluate, batch.batch, allocate.allocate, schedule.schedule, policy.policy)
for _command in (*_PLANNING, forecast.forecast, reorder.reorder, reorder.backtest, studies.sweep, studies.sensitivity):
    app.command()(_command)
for _listing in (listings.examples, listings.solvers):
    app.command()(_listing)


def main(arguments: list[str] | None = None) -> None:
    with notices_told(), RESERVATIONS:
        try:
            startup.finish()
            with printed_whole():
                app(arguments, prog_name="twowh")
        except KeyboardInterrupt:
            sys.exit(startup.INTERRUPTED)
        except InputError as error:
            tell(f"Error: {error}")
            sys.exit(2)
        except SolveError as error:
            tell(f"No plan ({error.status}): {error.message}")
            sys.exit(2 if error.status == "invalid" else 1)
        except OSError as error:
            tell(f"Error: {error}")
            sys.exit(2)
