"""`twowh allocate`: one warehouse for many items."""

from typing import Annotated

from typer import Option

from ..cycles import allocate as entry
from ..files.options import Reading
from . import flags
from .output import print_json, show_or_save


@flags.reads_files
def allocate(
    reading: Reading,
    paths: flags.Paths,
    space: Annotated[str, Option(metavar="NUMBER", help="The size of the shared warehouse.")],
    as_json: flags.Json = False,
    output: flags.Output = None,
    solver: flags.Solver = None,
) -> None:
    """Divide one owned warehouse among many items. The space replaces each item's owned_capacity."""
    flags.claim_outputs(paths, output)
    room = flags.number_of("space", space, reading.decimal)
    result = entry.allocate(paths, room, solver=solver, **reading.keywords())
    if output or not as_json:
        show_or_save(result.items, result.items[entry.SHOWN], output)
    if as_json:
        print_json(vars(result) | {"items": result.items.to_dict("records")})
    else:
        print(entry.totals(result))
