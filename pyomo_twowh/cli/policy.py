"""`twowh policy`: the best way to order one item under random demand."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from ..errors import InputError
from ..files.cells import EITHER_WAY
from ..files.options import Reading
from ..files.writing.result_files import write_table
from . import flags
from .long_runs import shown_progress
from .output import print_json, save_plot, tell


class PolicyMethod(StrEnum):
    auto = "auto"
    heuristic = "heuristic"


def _list(flag: str, help: str) -> object:
    return Option(flag, metavar="'N N ...'", help=help, show_default=False)


_DISTRIBUTION = "The probabilities of a demand of 0, 1, 2, ... in a period. Repeat it for each period of a pattern."


@flags.reads_files
def policy(
    reading: Reading,
    file: flags.File,
    distributions: Annotated[list[str] | None, _list("--distribution", _DISTRIBUTION)] = None,
    period: flags.Period = None,
    stock: Annotated[
        str | None, _list("--stock", "Also give the order for these units by age, youngest first.")
    ] = None,
    on_order: Annotated[str, _list("--on-order", "With --stock: the arrivals of the next periods.")] = "",
    phase: Annotated[int, Option(help="With --stock: today's place in the pattern, from 0.")] = 0,
    method: Annotated[
        PolicyMethod, Option(help="With heuristic, exact value iteration is skipped.")
    ] = PolicyMethod.auto,
    seed: Annotated[int, Option(min=0, help="The seed of the random numbers.")] = 0,
    as_json: flags.Json = False,
    output: flags.Output = None,
    plot: Annotated[Path | None, Option(help="Draw the order against the stock, as png, svg or pdf.")] = None,
    plot_waste: Annotated[Path | None, Option(help="Draw waste against availability.")] = None,
    name: flags.Name = None,
) -> None:
    """Find the best ordering policy for one item under random demand."""
    from ..policies import policy as entry  # Numba is slow to load.
    from ..policies.reports import pictures

    flags.claim_outputs([file], output, plots=[plot, plot_waste])
    if stock is None and (on_order or phase):
        raise InputError("--on-order and --phase belong to --stock: give that too.")
    numbers = partial(_numbers, decimal=reading.decimal)
    state = numbers("--stock", stock or ""), numbers("--on-order", on_order), phase
    distribution = [numbers("--distribution", text) for text in distributions] if distributions else None
    length = flags.period_of(period, reading.decimal)
    item = flags.load(file, name, reading, for_cycles=False)
    with shown_progress() as progress:
        found = entry.policy(
            item, distribution, 1 if length is None else length, method=method.value, seed=seed, progress=progress
        )
    save_plot(partial(pictures.plot_policy, found), plot)
    save_plot(partial(pictures.plot_waste, found), plot_waste)
    record = found.summary.to_dict() | ({} if stock is None else {"order": found.order(*state)})
    if output or as_json:
        record |= found.simple_rule.add_prefix("simple_").to_dict()
    if output:
        write_table(pd.DataFrame([record]), output)
    if as_json:
        print_json(record)
        return
    print(found)
    if stock is not None:
        print(f"\nWith this stock, order {record['order']:,g}.")


def _numbers(flag: str, text: str, decimal: str | None) -> list[float]:
    if decimal != "," and "," in text and EITHER_WAY.fullmatch(text.strip()):
        tell(f"Read {flag} {text} as two numbers. For one, leave out the comma.")
    separated = text if decimal == "," else text.replace(",", " ")
    return [flags.number_of(flag, word, decimal) for word in separated.replace(";", " ").split()]
