"""A command's options in a TOML file. Each key is a flag without its dashes, and paths are relative to the file."""

import json
import os
import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from ..errors import InputError
from ..files.writing.outputs import replacing
from ..instance import suggestion
from .output import tell

FORMAT = 1
_OWN = ("config", "save_config", "help")


def _load(context: Context, path: Path | None) -> Path | None:
    """The file's values become the defaults of the flags."""
    if path:
        settings, flags = _settings_in(path), _flags(context)
        if unknown := [key for key in settings if key not in flags]:
            hint = suggestion(unknown[0].replace("_", "-"), flags) or " Remove it."
            raise InputError(f"twowh {context.info_name} has no option {unknown[0]!r:.60}.{hint}", str(path))
        context.default_map = {flags[key].name: _default(flags[key], value, path) for key, value in settings.items()}
    return path


def _option(help: str, **more: Any) -> Any:
    return Option(metavar="FILE.toml", help=help, rich_help_panel="Keeping the options", **more)


def config_flags(
    context: Context,
    config: Annotated[
        Path | None, _option("Read the options from this file. Flags override it.", is_eager=True, callback=_load)
    ] = None,
    save_config: Annotated[Path | None, _option("Write the options of this run to this file.")] = None,
) -> None:
    """Declare the two flags of the options file."""


def with_config(given: dict[str, Any]) -> dict[str, Any]:
    """The command's values. Of a flag such as --set, the file's assignments stay unless the same name is given."""
    context, flags = given["context"], _flags(given["context"]).values()
    for flag in (flag for flag in flags if "=" in (flag.metavar or "")):
        texts = [*(context.default_map or {}).get(flag.name, ()), *(given[flag.name] or ())]
        given[flag.name] = list({text.partition("=")[0]: text for text in texts}.values()) or None
    if given["save_config"]:
        _save(given, given["save_config"])
    return given


def _flags(context: Context) -> dict[str, Any]:
    return {max(flag.opts, key=len).lstrip("-"): flag for flag in context.command.params if flag.name not in _OWN}


def _settings_in(path: Path) -> dict[str, Any]:
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. --save-config writes such a file.", str(path)) from None
    except ValueError as error:
        raise InputError(f"This is not TOML in UTF-8: {error}. Correct it.", str(path)) from None
    if (version := settings.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"Its format is {version!r:.20}, and only {FORMAT} is known: upgrade the package.", str(path))
    return settings


def _default(flag: Any, value: Any, path: Path) -> Any:
    is_switch, takes_several = getattr(flag, "is_flag", False), flag.multiple or flag.nargs == -1
    if isinstance(value, dict) and "=" in (flag.metavar or ""):
        value = [f"{name}={each}" for name, each in value.items()]
    values = value if isinstance(value, list) and takes_several else [value]
    if any(isinstance(each, dict | list) or isinstance(each, bool) != is_switch for each in values):
        wanted = "a text or a list of texts" if takes_several else "a text or a number"
        wanted = "true or false" if is_switch else wanted
        raise InputError(f"{max(flag.opts, key=len).lstrip('-')} must be {wanted}, not {value!r:.60}.", str(path))
    if is_switch:
        return value
    texts = [str(path.parent / text) if _is_a_path(flag, text, path.parent) else text for text in map(str, values)]
    return texts if takes_several else texts[0]


def _is_a_path(flag: Any, text: str, folder: Path) -> bool:
    """Where a file may stand, so may the name of an example or of a country."""
    may_be_one = flag.name.startswith(("output", "plot")) or any(
        word in (flag.metavar or "") for word in ("FILE", "PATH")
    )
    return may_be_one and ("." in text or "*" in text or os.path.exists(folder / text))  # noqa: PTH110, which never raises


def _holds_options(path: Path) -> bool:
    return path.read_bytes().startswith(b"format = ")


def _save(given: dict[str, Any], path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError("The options are written as TOML: give a name that ends in .toml.", str(path))
    if path.is_file() and not (_holds_options(path) or (given["config"] and path.samefile(given["config"]))):
        raise InputError("This file holds something other than options, and was kept: give another name.", str(path))

    def written(flag: Any, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [written(flag, each) for each in value]
        if isinstance(value, str | Path) and _is_a_path(flag, str(value), Path()):
            return str(value) if Path(value).is_absolute() else Path(os.path.relpath(value, path.parent)).as_posix()
        return value if isinstance(value, int) else str(value)

    lines = [
        f"{key} = {json.dumps(written(flag, given[flag.name]), ensure_ascii=False)}"
        for key, flag in _flags(given["context"]).items()
        if given[flag.name] not in (None, [], flag.default)
    ]
    with replacing(path) as file:
        file.write("\n".join([f"format = {FORMAT}", *lines, ""]).encode(errors="replace"))
    tell(f"Wrote the options to {path}.")
    if given.get("start") not in (None, "today"):
        tell("Warning: --start was saved too, so each run with these options is for that date.")
