"""Build the wheel, and run the main commands from it in a folder outside the checkout.

python scripts/run.py python scripts/check_wheel.py

The wheel's dependencies come from the running environment, so nothing is downloaded.
"""

import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]

SHOP = "shop_items --history shop_sales --by Supplier"
# Each command, and something that it must print. Two run at a time. The first compiles the simulator, which takes
# about as long as all the others do, and the last one then finds it compiled.
COMMANDS = {
    f"reorder {SHOP} --stock shop_stock --on-order shop_orders -o today.xlsx --report today.html": "of 12 items",
    "solve dye_ouyang_hsieh --plot stock.png": "4,694.25",
    "solve kumar_kumar --method minlp": "3,168.44",
    "batch items.csv --column 'demand=Weekly Sales' --jobs 2 -o orders.xlsx": "6 rows: 6 optimal",
    "allocate items.csv --column 'demand=Weekly Sales' --space 8000": "3,509.39",
    "schedule items.csv --column 'demand=Weekly Sales' --periods 4 --gap 0.01": "optimal",
    f"backtest {SHOP} --start 2026-12-21 --no-what-if": "perfect foresight",
}


def run(command: list[str | Path], folder: Path) -> str:
    """What a program prints when the package in `folder/site` comes before any other. A failure ends the check."""
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", timeout=600)
    if ran.returncode:
        sys.exit(f"{shlex.join(map(str, command))} failed:\n{ran.stdout}{ran.stderr}")
    return ran.stdout + ran.stderr


def install_wheel(folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    (wheel,) = folder.glob("*.whl")
    run([sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", wheel], folder)
    origin = run([sys.executable, "-c", "import importlib.util as u; print(u.find_spec('pyomo_twowh').origin)"], folder)
    if not Path(origin.strip()).is_relative_to(folder):
        sys.exit(f"The package is imported from {origin.strip()}, and not from the wheel.")


def twowh(folder: Path, arguments: str) -> str:
    return run([folder / "site" / "bin" / "twowh", *shlex.split(arguments)], folder)


def check(folder: Path) -> None:
    install_wheel(folder)
    (folder / "items.csv").write_text(twowh(folder, "examples shop_export"), encoding="utf-8")
    with ThreadPoolExecutor(2) as pool:
        for arguments, printed in zip(COMMANDS, pool.map(partial(twowh, folder), COMMANDS), strict=True):
            if COMMANDS[arguments] not in printed:
                sys.exit(f"twowh {arguments} did not print {COMMANDS[arguments]!r}:\n{printed}")
    print(f"{len(COMMANDS)} commands ran from the wheel.")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        check(Path(temporary).resolve())
