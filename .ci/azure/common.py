"""What every file of these checks shares."""

import uuid
from pathlib import Path
from typing import Any, TypeAlias

ROOT: Path = Path(__file__).resolve().parents[2]

Json: TypeAlias = Any
Object: TypeAlias = dict[str, Any]


class Fault(Exception):
    """A mistake in the template, the script or a printed command."""


class AzureError(Exception):
    """An error that Azure would answer with. The script may expect it, as when it asks whether something exists."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Fault(otherwise)


def guid(*parts: str) -> str:
    """The same made-up id for the same parts, so that two runs can be compared."""
    return str(uuid.uuid5(uuid.NAMESPACE_URL, "-".join(parts)))


def dig(value: Json, path: str, default: Json = None) -> Json:
    """The value at a dotted path, or the default."""
    for key in path.split("."):
        if not isinstance(value, dict) or value.get(key) is None:
            return default
        value = value[key]
    return value
