"""`twowh allocate`: one warehouse for many items."""

from typing import Annotated

from typer import Option

from ..cycles import allocate as entry
from ..files.options import Reading
from . import options as opt
from .output import print_json, show_or_save


@opt.reads_files
def allocate(
    reading: Reading,
    paths: opt.Paths,
    space: Annotated[str, Option(metavar="NUMBER", help="The size of the shared warehouse.")],
    as_json: opt.Json = False,
    output: opt.Output = None,
    solver: opt.Solver = None,
) -> None:
    """Divide one owned warehouse among many items. The space replaces each item's owned_capacity."""
    opt.claim_outputs(paths, output)
    room = opt.number_of("space", space, reading.decimal)
    result = entry.allocate(paths, room, solver=solver, **reading.keywords())
    if output or not as_json:
        show_or_save(result.items, result.items[entry.SHOWN], output)
    if as_json:
        print_json(vars(result) | {"items": result.items.to_dict("records")})
    else:
        print(entry.totals(result))
