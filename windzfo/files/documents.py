"""Reading YAML and JSON as people write them, within limits on size and nesting."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, need_extra
from .source import MOST_TABLE_BYTES, blamed_on, first_bytes, note, read_text

# Limits that keep a faulty document from exhausting the memory or the stack: its levels of nesting,
# its values once aliases are expanded, and the length of a chain of `!include`.
MOST_NESTING = 40
MOST_VALUES = 2_000_000
MOST_INCLUDE_DEPTH = 8

# YAML 1.1 reads 010 as 8, 1:30 as 90, NO as false and 1e-3 as text. These rules surprise nobody.
# A number with a leading zero stays text: it is a name (07), or becomes a number where one is due.
_PLAIN = {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "null": r"~|null|Null|NULL|",
    "int": r"[-+]?(0|[1-9][0-9]*(_[0-9]{3})*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+"
    r"|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):  # type: ignore[misc]
    """A safe YAML loader that reads bare values by the rules of `_PLAIN`.

    With an `includer` it reads another program's file: it follows `!include`, and only notes a
    repeated key. Without one it refuses both.
    """

    yaml_implicit_resolvers: dict[Any, Any] = {  # noqa: RUF012
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{rule})$")) for tag, rule in _PLAIN.items()
        ]
    }
    includer: "_Includer | None" = None

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    twice = f"line {key.start_mark.line + 1}: the key '{key.value}' is given twice."
                    if self.includer is None:
                        raise InputError(twice)
                    note(f"{self.includer.current.name}, {twice} The last one holds.")
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def include(self, node: yaml.ScalarNode) -> Any:
        if self.includer is None:
            raise InputError(f"line {node.start_mark.line + 1}: a study cannot !include.")
        return self.includer.read(self.construct_scalar(node))

    def number(self, node: yaml.ScalarNode) -> float:
        """Return a float, which remembers how it was typed unless the file is another program's."""
        value: float = self.construct_yaml_float(node)
        if self.includer is None:
            value = _AsTyped(value)
            value.text = node.value
        return value


class _AsTyped(float):
    """A float that remembers its text, so that 1e3 or 1.10 stays as typed where it is a name."""

    text: str

    def __str__(self) -> str:
        return self.text


_Loader.add_constructor("!include", _Loader.include)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.number)
yaml.SafeDumper.add_representer(_AsTyped, lambda dumper, value: dumper.represent_float(value + 0))


class _Includer:
    """Reads each included file once, relative to the file that includes it."""

    def __init__(self, path: Path) -> None:
        self._chain = [path]
        self._seen: dict[Path, Any] = {}

    @property
    def current(self) -> Path:
        return self._chain[-1]

    def read(self, name: str) -> Any:
        path = (self._chain[-1].parent / name.replace("\\", "/")).resolve()
        if path not in self._seen:
            if len(self._chain) > MOST_INCLUDE_DEPTH:
                raise InputError(f"!include is circular, or nested over {MOST_INCLUDE_DEPTH} deep.")
            self._chain.append(path)
            with blamed_on(path):
                self._seen[path] = (
                    _netcdf(path) if path.suffix == ".nc" else _parse(read_text(path), self)
                )
            self._chain.pop()
        return self._seen[path]


def read_document(path: Path, includes: bool = False) -> dict[str, Any]:
    """Return the mapping in a YAML or JSON file.

    Set `includes` for a FLORIS or windIO file, which may `!include` other files.
    """
    text = read_text(path)
    with blamed_on(path):
        content = _parse(text, _Includer(path) if includes else None)
        if not isinstance(content, dict):
            raise InputError(
                "the file is empty." if content is None else "expected lines of `key: value`."
            )
    return content


def _netcdf(path: Path) -> dict[str, Any]:
    """Return a netCDF file's content in windIO's form.

    Each coordinate is an array, and each variable is a mapping of its `data` and `dims`.
    """
    first_bytes(path)
    need_extra("windio", "This file", "netCDF4", "xarray")
    import xarray

    try:
        with xarray.open_dataset(path, engine="netcdf4") as content:
            if content.nbytes > MOST_TABLE_BYTES:
                raise ValueError("it unpacks past the size limit")
            variables = {
                name: {"data": each.values, "dims": each.dims} for name, each in content.items()
            }
            return variables | {name: each.values for name, each in content.coords.items()}
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"this netCDF file cannot be read: {error}") from error


def parse_value(text: str) -> Any:
    """Return the value that a YAML text stands for, such as one typed on the command line."""
    return _parse(text, None)


def _parse(text: str, includer: _Includer | None) -> Any:
    """Return the content of a JSON or YAML text. `includer` reads the files that it includes."""
    text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    if text.lstrip().startswith("{"):
        # JSON may be indented with tabs, which YAML forbids.
        try:
            return _within_limits(json.loads(text, object_pairs_hook=_unique_keys))
        except (json.JSONDecodeError, RecursionError):
            pass
    try:
        _check_nesting(text)
        loader = _Loader(text)
        loader.includer = includer
        if includer:
            # Such files are FLORIS's or windIO's. FLORIS takes these words as truth values.
            words = ("tag:yaml.org,2002:bool", re.compile(r"(?i:yes|no|on|off)$"))
            loader.yaml_implicit_resolvers = {None: [*_Loader.yaml_implicit_resolvers[None], words]}
        return _within_limits(loader.get_single_data())
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
        hint = " Indent with spaces, not tabs." if tabbed else ""
        raise InputError(f"line {line + 1} is not valid YAML: {error.problem}.{hint}") from error
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"this is not a YAML text: {str(error).splitlines()[0]}.") from error


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"the key '{key}' is given twice.")
        content[key] = value
    return content


def _check_nesting(text: str) -> None:
    """Refuse a YAML text that is nested too deep, or whose aliases expand too far.

    Only the parser's events are counted, so the text is refused before any value is built.
    """
    sizes: dict[str | None, int] = {}
    open_nodes: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(text, _Loader):
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            sizes[anchor] = total - before
        _check_size(len(open_nodes), total)


def _within_limits(content: Any) -> Any:
    """Return parsed content unchanged, or refuse it if it is too deep or too large.

    JSON, included files and self-references can pass the limits unseen by `_check_nesting`.
    """
    level, depth, total = [content], 0, 0
    while level := [each for each in level if isinstance(each, dict | list)]:
        depth += 1
        total += sum(map(len, level))
        _check_size(depth, total)
        level = [v for each in level for v in (each.values() if isinstance(each, dict) else each)]
    return content


def _check_size(depth: int, values: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"it is nested too deep; the limit is {MOST_NESTING} levels.")
    if values > MOST_VALUES:
        raise InputError(f"with its aliases it expands past the limit of {MOST_VALUES:,} values.")
