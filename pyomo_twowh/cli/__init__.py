"""The `twowh` command. Results go to standard output, and progress and warnings to standard error.

The exit status is 0, or 1 if something was not solved, or 2 for input that cannot be used.
"""

import sys
from importlib import import_module
from typing import Annotated

import typer

from .. import __version__, startup
from ..errors import InputError, SolveError
from .flags import RESERVATIONS
from .output import notices_told, printed_whole, tell

# Each subcommand is the function of its name in a module here.
_MODULE_OF = {
    "solve": "solve",
    "evaluate": "evaluate",
    "batch": "batch",
    "allocate": "allocate",
    "schedule": "schedule",
    "policy": "policy",
    "forecast": "forecast",
    "reorder": "reorder",
    "backtest": "reorder",
    "sweep": "studies",
    "sensitivity": "studies",
    "examples": "listings",
    "solvers": "listings",
}


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"twowh {__version__}")
        raise typer.Exit


def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


def application(wanted: str = "") -> typer.Typer:
    """The command with only the subcommand that is `wanted`, which spares loading the others.

    If that is none, it has them all.
    """
    app = typer.Typer(
        help="Ordering plans for perishable stock in an owned and a rented warehouse.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_before_any_command)
    for name in [wanted] if wanted in _MODULE_OF else _MODULE_OF:
        app.command()(getattr(import_module(f".{_MODULE_OF[name]}", __name__), name))
    return app


def main(arguments: list[str] | None = None) -> None:
    with notices_told(), RESERVATIONS:
        try:
            words = sys.argv[1:] if arguments is None else arguments
            app = application(words[0] if words else "")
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
