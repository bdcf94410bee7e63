"""YAML as plain values. Only its structure is taken from PyYAML, whose own types read 010 as 8 and `no` as false."""

import re
from itertools import count
from typing import Any

from ...errors import InputError
from .data_commands import number_or_text
from .decoding import MAX_NESTING

_NULL = ("", "~", "null", "Null", "NULL")
_MOST_VALUES = 100  # for each character. Aliases of aliases could make billions from a few lines.


def _unquoted(word: str) -> Any:
    if word in _NULL:
        return None
    return "inf" if word.lower() == ".inf" else number_or_text(word)


def parsed_yaml(text: str, source: str) -> Any:
    """Several documents give a list."""
    import yaml  # It is slow to load.

    values = count()

    def plain(node: Any, depth: int) -> Any:
        place = f"{source}, line {node.start_mark.line + 1}"
        if depth > MAX_NESTING or next(values) > _MOST_VALUES * len(text):
            raise InputError("Values are nested or repeated too often: parameters need no nesting.", place)
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float|bool|null)", node.tag):
            raise InputError(f"The tag {node.tag:.60} cannot be read: give a plain value.", place)
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _unquoted(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [plain(each, depth + 1) for each in node.value]
        record: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key.value, str) or key.value in record:
                raise InputError(
                    f"{key.value} is given twice, or is no name: correct it.",
                    f"{source}, line {key.start_mark.line + 1}",
                )
            record[key.value] = plain(value, depth + 1)
        merged = record.pop("<<", [])
        for shared in merged if isinstance(merged, list) else [merged]:
            record = (shared if isinstance(shared, dict) else {"<<": shared}) | record
        return record

    try:
        documents = [plain(node, 0) for node in yaml.compose_all(text, yaml.BaseLoader)]
    except (yaml.YAMLError, RecursionError) as error:
        reason = " ".join(re.sub(r'in "<unicode string>",|\n +\^', "", str(error)).split())
        raise InputError(
            f"This is not valid YAML: {reason:.200}. Correct it, and put quotes around formulas.", source
        ) from None
    documents = [document for document in documents if document is not None]
    return documents[0] if len(documents) == 1 else documents
