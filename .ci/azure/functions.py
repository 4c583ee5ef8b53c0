"""ARM's template functions that depend only on their arguments. One that is missing here fails the checks: add it."""

import base64
import hashlib
import json
import re
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urljoin

from common import Fault, Json, Object, guid, require

T = TypeVar("T")


def typed(value: Json, kind: type[T]) -> T:
    if type(value) is not kind:
        raise Fault(f"expected {kind.__name__}, got {json.dumps(value)}")
    return value


def member(target: Json, key: Json) -> Json:
    if isinstance(target, list):
        require(0 <= typed(key, int) < len(target), f"index {key} is out of bounds")
        return target[key]
    for name, value in typed(target, dict).items():
        if name.lower() == typed(key, str).lower():
            return value
    raise Fault(f"there is no property {key}, only {', '.join(target)}")


def string(value: Json) -> str:
    return str(value) if isinstance(value, str | int) else json.dumps(value, separators=(",", ":"))


def concat(*parts: Json) -> Json:
    if any(isinstance(part, list) for part in parts):
        return [item for part in parts for item in typed(part, list)]
    return "".join(map(string, parts))


def contains(whole: Json, part: Json) -> bool:
    return part.lower() in map(str.lower, whole) if isinstance(whole, dict) else part in whole


def union(*parts: Json) -> Json:
    if isinstance(parts[0], list):
        items = concat(*parts)
        return [item for index, item in enumerate(items) if item not in items[:index]]
    merged: Object = {}
    for part in parts:
        for key, value in typed(part, dict).items():
            both = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = union(merged[key], value) if both else value
    return merged


def substring(text: str, start: int, length: int | None = None) -> str:
    end = len(text) if length is None else start + length
    require(0 <= start <= end <= len(text), f"substring goes past the end of {text!r}")
    return text[start:end]


def unique_string(*parts: str) -> str:
    """As long as Azure's, and from the same alphabet, but not the same value."""
    return base64.b32encode(hashlib.sha256("-".join(parts).encode()).digest()).decode().lower()[:13]


def provider_path(kind: str, *names: str) -> str:
    """`/providers/NAMESPACE/TYPE/NAME`, with a further `/TYPE/NAME` for each child."""
    namespace, *types = kind.rstrip("/").split("/")
    segments = "/".join(names).split("/")
    require(len(types) == len(segments) and all(segments), f"the name {'/'.join(names)!r} does not fit the type {kind}")
    return f"/providers/{namespace}" + "".join(f"/{kind}/{name}" for kind, name in zip(types, segments))


FUNCTIONS: dict[str, Callable[..., Json]] = {
    "add": lambda a, b: typed(a, int) + typed(b, int),
    "and": lambda a, b, *more: all([typed(it, bool) for it in (a, b, *more)]),
    "array": lambda value: value if isinstance(value, list) else [value],
    "base64": lambda text: base64.b64encode(text.encode()).decode(),
    "base64tostring": lambda text: base64.b64decode(text, validate=True).decode(),
    "coalesce": lambda *values: next((it for it in values if it is not None), None),
    "concat": concat,
    "contains": contains,
    "createarray": lambda *items: list(items),
    "createobject": lambda *pairs: dict(zip(pairs[::2], pairs[1::2], strict=True)),
    "empty": lambda value: value is None or len(value) == 0,
    "endswith": lambda text, end: text.lower().endswith(end.lower()),
    "equals": lambda a, b: type(a) is type(b) and a == b,
    "extensionresourceid": lambda base, kind, *names: base + provider_path(kind, *names),
    "false": lambda: False,
    "first": lambda items: items[0],
    "flatten": lambda arrays: [item for array in arrays for item in typed(array, list)],
    "format": lambda text, *values: text.format(*map(string, values)),
    "greater": lambda a, b: a > b,
    "guid": lambda *parts: guid(*parts),
    "int": int,
    "items": lambda value: [{"key": key, "value": value[key]} for key in sorted(typed(value, dict))],
    "join": lambda items, between: between.join(typed(items, list)),
    "json": json.loads,
    "last": lambda items: items[-1],
    "length": len,
    "max": max,
    "not": lambda value: not typed(value, bool),
    "null": lambda: None,
    "or": lambda a, b, *more: any([typed(it, bool) for it in (a, b, *more)]),
    "replace": lambda text, old, new: text.replace(old, new),
    "skip": lambda items, count: items[max(count, 0) :],
    "split": lambda text, at: re.split("|".join(map(re.escape, [at] if isinstance(at, str) else at)), text),
    "startswith": lambda text, start: text.lower().startswith(start.lower()),
    "string": string,
    "substring": substring,
    "take": lambda items, count: items[: max(count, 0)],
    "tolower": str.lower,
    "toupper": str.upper,
    "trim": str.strip,
    "true": lambda: True,
    "union": union,
    "uniquestring": unique_string,
    "uri": urljoin,
}
