"""The instances that ship with the package."""

import re
from pathlib import Path
from textwrap import wrap

from ..errors import InputError
from ..instance import suggestion
from ..parameters import FIELDS, description
from ..parameters import TABLES as FORMULA_TABLES

_PACKAGE = Path(__file__).parents[1]
# The wheel holds the folder inside the package, and a checkout beside it.
_FOLDER = _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"

EXAMPLES = {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)}
# Tables in a shop's own words. All of their figures are made up.
TABLES = {
    "shop_export": "A grocer's items with their weekly sales, for `twowh batch`",
    "shop_items": "A food shop's items, for `twowh reorder` and `twowh backtest`",
    "shop_sales": "That shop's daily sales",
    "shop_stock": "Its lots on hand",
    "shop_orders": "Its open orders",
}
SHIPPED = EXAMPLES | {name: _FOLDER / f"{name}.csv" for name in TABLES}


def title(name: str) -> str:
    return EXAMPLES[name].read_text(encoding="utf-8").splitlines()[0].lstrip("# ")


def template(name: str) -> str:
    """An example's file, followed by every other parameter as a comment. A table is given as it is."""
    if name in TABLES:
        return SHIPPED[name].read_text(encoding="utf-8").rstrip()
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}.{suggestion(name, SHIPPED)} `twowh examples` lists them.")
    text = EXAMPLES[name].read_text(encoding="utf-8")
    text, *tables = re.split(r"(?m)^(?=\[)", text, maxsplit=1)  # A key below a table would belong to it.
    lines = [text, "# Other parameters. To use one, remove the # before its name. Put quotes around a word."]
    for other in FIELDS:
        if other not in FORMULA_TABLES and not re.search(rf"^{other} =", text, re.MULTILINE):
            comment = wrap(description(other), 100, initial_indent="# ", subsequent_indent="# ")
            lines += ["", *comment, f"# {other} ="]
    return "\n".join([*lines, *(f"\n{each.rstrip()}" for each in tables)])
