"""YAML files to dataclasses.

Scalars are read as strings and converted by the field's type, so `5e-4` is a number and `no` can be a word.
A field made by `choice()` holds one of several dataclasses, named by its `type` key.
"""

import copy
import dataclasses
import math
import types
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import yaml

from asrtk.errors import UserError, suggest
from asrtk.files import read_text, write_lines
from asrtk.migrations import MIGRATIONS
from asrtk.stored import VERSION_KEY, require_version

T = TypeVar("T")

_PACKAGE = Path(__file__).resolve().parent
IS_CHECKOUT = not (_PACKAGE / "share").is_dir()
ROOT = _PACKAGE.parent if IS_CHECKOUT else _PACKAGE / "share"  # holds conf/, utils/ and egs/TEMPLATE
BASE_CONFIG_DIR = ROOT / "conf"
MAX_BYTES = 100_000
MAX_DEPTH = 20
_MAX_STORED_BYTES = 10_000_000  # a TTS lists its speakers
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def choice(options: Mapping[str, type]) -> Any:
    """A field whose dataclass is chosen by name. The first option is the default."""
    return dataclasses.field(default_factory=next(iter(options.values())), metadata={"options": options})


def added(default: Any, released: Any = None) -> Any:
    """A field that a release lacked. At that release's value it is in no step's key, so its runs still resume."""
    metadata = {"added": default if released is None else released}
    return dataclasses.field(default_factory=lambda: copy.copy(default), metadata=metadata)


def load_config(cls: type[T], path: Path | None, overrides: Sequence[str] = ()) -> T:
    """Read `path` over the files that it extends, then apply overrides such as `a.b=c`."""
    origin = " with ".join(([str(path)] if path else []) + (["--set"] if overrides else []))
    return _converted(cls, read_settings(path), origin, overrides)


def overridden(config: T, overrides: Sequence[str]) -> T:
    """A config after overrides such as `a.b=c`."""
    return from_tree(type(config), to_tree(config), overrides)


def from_tree(cls: type[T], tree: dict[str, Any], overrides: Sequence[str] = (), origin: str = "--set") -> T:
    """Undo `to_tree`. Scalars may be strings. `origin` starts any message."""
    return _converted(cls, tree, origin, overrides)


def config_files(path: Path | None) -> list[Path]:
    """Return `path` and the files that it extends. It counts even if it is missing, so that making it is noticed."""
    chain = [file for file, _ in _read_with_bases(path)]
    return [path, *chain] if path and path not in chain else chain


def toolkit_config(name: str) -> Path | None:
    """Find a file by its name in the folders of the toolkit's conf/."""
    return next((path for path in BASE_CONFIG_DIR.rglob("*") if path.name == name), None)


def find_config(path: Path) -> Path:
    """A file that a conf/ directory lacks stands for the toolkit's of that name. So a recipe holds only its changes."""
    if path.exists() or path.parent.name != "conf" or not path.parent.is_dir():
        return path
    return toolkit_config(path.name) or path


def recipe_config(name: str) -> Path:
    """Return the path of a config of the recipe in the working directory, whether or not it has that file."""
    return Path("conf", f"{name}.yaml")


def to_tree(value: Any, for_key: bool = False) -> Any:
    """A config as plain dicts, lists and scalars."""
    if dataclasses.is_dataclass(value):
        tree = {}
        for field in dataclasses.fields(value):
            child = getattr(value, field.name)
            if for_key and "added" in field.metadata and child == field.metadata["added"]:
                continue
            tree[field.name] = to_tree(child, for_key)
            if options := field.metadata.get("options"):
                name = next(name for name, option in options.items() if type(child) is option)
                tree[field.name] = {"type": name, **tree[field.name]}
        return tree
    if isinstance(value, dict):
        return {key: to_tree(child, for_key) for key, child in value.items()}
    if isinstance(value, list | tuple):
        return [to_tree(child, for_key) for child in value]
    return str(value) if isinstance(value, Path) else value


def save_config(config: Any, path: Path, version: int | None = None) -> None:
    """Write every setting. Files that asrtk stores for itself carry a format version."""
    tree = to_tree(config) if version is None else {VERSION_KEY: version, **to_tree(config)}
    write_lines(path, [yaml.safe_dump(tree, allow_unicode=True, sort_keys=False).rstrip("\n")])


def load_stored(cls: type[T], path: Path, version: int) -> T:
    """Read a file that `save_config` wrote with this version, or with an earlier one."""
    tree = _read_mapping(path, _MAX_STORED_BYTES)
    found = require_version(path, tree.pop(VERSION_KEY, "none"), version)
    for number, migrate in sorted(MIGRATIONS.get(path.name, {}).items()):
        if number >= found:
            tree = migrate(tree)
    return _converted(cls, tree, str(path))


def _parse_yaml(text: str, origin: str) -> Any:
    """Strings, lists and dicts, from the parser's events.

    PyYAML's loaders take a repeated key in silence, and its loader of strings cannot tell null from "null".
    """
    root: list[Any] = []
    stack: list[list[Any]] = [root]
    try:
        for event in yaml.parse(text):
            where = f"{origin}, line {event.start_mark.line + 1}" if event.start_mark else origin
            if isinstance(event, yaml.AliasEvent):
                raise UserError(f"{where}: YAML aliases are not supported.", "Share settings with 'base: FILE'.")
            if isinstance(event, yaml.ScalarEvent):
                is_null = event.style is None and event.value in ("", "~", "null")
                stack[-1].append(None if is_null else event.value)
            elif isinstance(event, yaml.CollectionStartEvent):
                stack.append([])
                if len(stack) > MAX_DEPTH:
                    raise UserError(f"{where}: nested deeper than the limit of {MAX_DEPTH}.")
            elif isinstance(event, yaml.CollectionEndEvent):
                items = stack.pop()
                stack[-1].append(_pair_up(items, origin) if isinstance(event, yaml.MappingEndEvent) else items)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{origin}, line {mark.line + 1}" if mark else origin
        raise UserError(
            f"{where}: not valid YAML ({getattr(error, 'problem', None) or str(error).splitlines()[0]}).",
            "Indent with spaces, not tabs, and quote values that contain punctuation.",
        ) from None
    documents = [document for document in root if document is not None]
    if len(documents) > 1:
        raise UserError(f"{origin} holds several YAML documents.", "Remove the '---' between them.")
    return documents[0] if documents else None


def _pair_up(items: list[Any], origin: str) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise UserError(f"{origin}: a key is empty or is not plain text.", "Put it in quotes.")
        if key in mapping:
            raise UserError(f"{origin}: the key '{key}' is given twice.", "Keep one of them.")
        mapping[key] = value
    return mapping


def _read_mapping(path: Path, most_bytes: int = MAX_BYTES) -> dict[str, Any]:
    tree = _parse_yaml(read_text(path, most_bytes), str(path)) or {}
    if not isinstance(tree, dict):
        raise UserError(f"{path} is not a config.", "Write one 'key: value' a line.")
    return tree


def _read_with_bases(path: Path | None) -> list[tuple[Path, dict[str, Any]]]:
    """Each file of a `base:` chain. A base is looked for beside its file, then in the toolkit's conf/."""
    chain: list[tuple[Path, dict[str, Any]]] = []
    path = path and find_config(path)
    while path is not None:
        tree = _read_mapping(path)
        chain.append((path, tree))
        base = tree.pop("base", None)
        if base is None:
            break
        seen = {file.resolve() for file, _ in chain}
        places = [find_config(path.parent / str(base)), toolkit_config(str(base))]
        found = [place for place in places if place and place.is_file() and place.resolve() not in seen]
        if not found:
            raise UserError(
                f"{path}: its base '{base}' does not exist, or extends this file in turn.",
                f"Name a file beside it or in {BASE_CONFIG_DIR}.",
            )
        path = found[0]
    return chain


def read_settings(path: Path | None) -> dict[str, Any]:
    """Return a config as plain dicts, lists and strings, merged over the files that it extends."""
    tree: dict[str, Any] = {}
    for _, layer in reversed(_read_with_bases(path)):
        tree = _merge(tree, layer)
    return tree


def _parse_override(override: str) -> dict[str, Any]:
    """`a.b=c`, or `@FILE` for all the settings in a file."""
    if override.startswith("@"):
        return read_settings(Path(override[1:]))
    keys, equals, text = override.partition("=")
    if not equals:
        raise UserError(f"--set {override}: no value.", "Write it as --set key.subkey=value.")
    tree = _parse_yaml(text, f"--set {override}")
    for key in reversed(keys.split(".")):
        tree = {key: tree}
    return tree


def _merge(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in layer.items():
        old = base.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            # Another type has other keys, so it inherits none.
            retyped = "type" in old and "type" in value and old["type"] != value["type"]
            merged[key] = value if retyped else _merge(old, value)
        elif value is not None or not isinstance(old, dict):  # a heading with nothing under it changes nothing
            merged[key] = value
    return merged


def _converted(cls: type[T], tree: dict[str, Any], origin: str, overrides: Sequence[str] = ()) -> T:
    for override in overrides:
        tree = _merge(tree, _parse_override(override))
    try:
        return _convert(cls, tree, "")
    except UserError as error:
        raise UserError(f"{origin}: {error.cause}", error.remedy) from None


def _convert(kind: Any, value: Any, key: str) -> Any:
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return _convert_dataclass(kind, _expect(dict, value or {}, key), key)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _convert(arguments[0], value, key)
    if origin is dict:
        items = _expect(dict, value or {}, key).items()
        return {name: _convert(arguments[1], item, f"{key}.{name}") for name, item in items}
    if origin is list:
        return [_convert(arguments[0], item, key) for item in _expect(list, value or [], key)]
    is_scalar = isinstance(value, bool | int | float)
    text = str(value) if is_scalar else _expect(str, "" if value is None else value, key)
    if origin is Literal:
        if text not in arguments:
            raise UserError(f"{key} cannot be '{text}'.", suggest(text, arguments))
        return text
    try:
        converted = _BOOLEANS[text.lower()] if kind is bool else kind(text)
        if kind is float and not math.isfinite(converted):
            raise ValueError
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise UserError(f"{key} must be {wanted}, not '{text}'.") from None
    return converted


def _expect(kind: type[T], value: Any, key: str) -> T:
    if not isinstance(value, kind):
        wanted = {"dict": "a group of 'key: value' lines", "list": "a list such as [a, b]", "str": "a single value"}
        raise UserError(f"{key} must be {wanted[kind.__name__]}.")
    return value


def _convert_dataclass(cls: type, tree: dict[str, Any], key: str) -> Any:
    fields = {field.name: field for field in dataclasses.fields(cls)}
    hints = typing.get_type_hints(cls)
    values = {}
    for name, value in tree.items():
        child_key = f"{key}.{name}" if key else name
        if name not in fields:
            raise UserError(f"unknown key '{child_key}'.", suggest(name, fields))
        kind = hints[name]
        if options := fields[name].metadata.get("options"):
            value = dict(_expect(dict, value or {}, child_key))
            chosen = str(value.pop("type", next(iter(options))))
            if chosen not in options:
                raise UserError(f"{child_key}.type cannot be '{chosen}'.", suggest(chosen, options))
            kind = options[chosen]
        values[name] = _convert(kind, value, child_key)
    try:
        return cls(**values)
    except UserError as error:
        raise UserError(f"under {key}, {error.cause}" if key else error.cause, error.remedy) from None
