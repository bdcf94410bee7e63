"""The commands that say what there is: `examples` and `solvers`."""

from typing import Annotated

import pandas as pd
from typer import Argument

from ..files.examples import EXAMPLES, TABLES, template, title
from ..solvers.programs import idaes_folders, known_solvers
from .output import print_table, tell


def examples(
    name: Annotated[str | None, Argument(help="Print this one as a commented template.")] = None,
) -> None:
    """List the shipped instances, or print one to start a file of your own from."""
    if name:
        print(template(name))
        return
    width = max(map(len, EXAMPLES))
    for example in EXAMPLES:
        print(f"{example:<{width}}  {title(example)}")
    tell("There are also these tables. `twowh examples NAME` prints one, and any command takes its name for a file.")
    for table, description in TABLES.items():
        tell(f"{table:<{width}}  {description}")


def solvers() -> None:
    """Show which solvers were found, and whether each one solves a test problem."""
    print_table(pd.DataFrame(known_solvers(), columns=["solver", "state", "where"]))
    print("\nPrograms are sought on the PATH and in:", *idaes_folders(), sep="\n  ")
