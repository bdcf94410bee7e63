"""A file's bytes as text, and the limits on what is read."""

import codecs
import re

from ...errors import InputError
from ..options import Reading

MAX_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 2**30  # of a spreadsheet or Parquet file
CELL_BYTES = 8  # what a cell takes once it is unpacked, apart from its text
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_LARGE_BYTES, MAX_LARGE_ROWS, MAX_LARGE_COLUMNS = 2**30, 20_000_000, 10_000  # of a table that is read by columns
MAX_NESTING = 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(content: bytes, source: str, reading: Reading) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or reading.encoding or _unmarked_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8" or reading.encoding:
            raise InputError(f"The file is not valid {encoding} text: save it as UTF-8.", source) from None
        text = content.decode(errors="replace")
        damaged = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", "ignore")) - damaged >= damaged:
            reading.notes.append(f"{source} is UTF-8 with {damaged:,} damaged characters, which show as \ufffd.")
        else:
            text = content.decode("cp1252", errors="replace")
            reading.notes.append(
                f"{source} is not UTF-8 and was read as Windows-1252; if names look wrong, give its encoding."
            )
    head = text[:4096].rstrip("\x00\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", head)) > 1 + len(head) / 50:
        raise InputError("This is not a text file: save it as CSV, TOML, JSON, xlsx or Parquet.", source)
    if "\x00" in (text := text.rstrip("\x00\x1a")):  # Padding ends a cell; anywhere else it is damage.
        text = re.sub(r'\x00+([,;|"\t\r\n]?)', lambda nuls: nuls[1] or "\ufffd", text)
    return re.sub(r"(?m)^```\w*", "", text) if text.startswith("```") else text


def _unmarked_encoding(content: bytes) -> str:
    head = content[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"


def check_size(count: int, limit: int, what: str, source: str) -> None:
    if count > limit:
        raise InputError(f"There are more than {limit:,} {what}, which is the limit: split the file.", source)
