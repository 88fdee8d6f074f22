"""An astropy Table as a source, and the units in the header of an ECSV file."""

from typing import Any

from astropy.table.meta import YamlParseError, get_header_from_yaml
from astropy.time import Time

from cometevo.errors import InputError
from cometevo.sources.document import sentence
from cometevo.sources.layout import Layout
from cometevo.sources.rows import gather
from cometevo.sources.source import Source

_LABEL = "the table"


def read_table(table: Any) -> Source:
    units, columns = {}, []
    for name in table.colnames:
        column = table[name]
        if isinstance(column, Time):
            units[name], column = f"jd {column.scale}", column.jd
        else:
            units[name] = str(getattr(column, "unit", None) or "")
        values = getattr(column, "value", column)
        columns.append(map(_cell, values.tolist() if hasattr(values, "tolist") else values))
    try:
        layout = Layout(table.colnames, units)
    except ValueError as error:
        raise InputError(f"{_LABEL}: {sentence(error)}") from None
    source = gather(_LABEL, enumerate(zip(*columns, strict=True), start=1), layout.values)
    source.remarks += layout.remarks()
    return source


def ecsv_units(head: str) -> dict[str, str]:
    """Read each column's unit from an ECSV header; for astropy times, the format and scale."""
    comments = head.lstrip().split("\n")[1:]
    count = next((n for n, line in enumerate(comments) if line[:1] not in "#"), len(comments))
    try:
        header = get_header_from_yaml(line[2:] for line in comments[:count] if line[:2] != "##")
        units = {column["name"]: str(column.get("unit") or "") for column in header["datatype"]}
        for name, held in header.get("meta", {}).get("__serialized_columns__", {}).items():
            if "scale" in held:
                units[name] = f"{held['format']} {held['scale']}"
    except (YamlParseError, LookupError, TypeError, AttributeError):
        raise ValueError("the ECSV header above is damaged: restore it or remove it") from None
    return units


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
