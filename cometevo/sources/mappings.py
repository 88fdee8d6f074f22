"""Python dicts as a source: one comet's elements, a list of comets, or a whole config."""

from collections.abc import Iterable, Mapping
from typing import Any

from cometevo.sources import config
from cometevo.sources.source import Source

_LABEL = "the dict"


def recognises(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(item, Mapping) for item in source)
    return isinstance(source, Mapping)


def read(source: Any, load_catalogue: config.CatalogueLoader) -> Source:
    content = _as_toml_gives(source)
    is_config = isinstance(content, dict) and any(map(config.is_table_name, content))
    tables = content if is_config else {"comet": content}
    return config.read_tables(tables, _LABEL, "", load_catalogue)


def _as_toml_gives(value: Any) -> Any:
    """Dicts, lists and single values, without the keys whose value is None."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml_gives(each) for key, each in value.items() if each is not None}
    is_single = isinstance(value, str | bytes) or getattr(value, "shape", None) == ()
    if isinstance(value, Iterable) and not is_single:
        return [_as_toml_gives(each) for each in value]
    return value
