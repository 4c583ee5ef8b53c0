"""Checks resources against the types that the Bicep compiler knows. docs/testing.md says where those come from."""

import json
import re
from pathlib import Path

from common import Fault, Json, Object, dig, require
from deployment import NESTED
from expressions import is_expression

# Bits of a property's `flags`.
REQUIRED, READ_ONLY = 1, 2
# Keys of the template language, which the types leave out.
LANGUAGE: set[str] = {"type", "apiVersion", "condition", "copy", "dependsOn", "scope", "comments", "metadata"}
PLAIN: dict[str, type] = {"StringType": str, "IntegerType": int, "BooleanType": bool, "ArrayType": list}


class Specs:
    def __init__(self, folder: Path) -> None:
        self.resources: dict[str, tuple[list[Object], Object]] = {}
        for file in folder.glob("*.json"):
            types = json.loads(file.read_text())
            self.resources |= {it["name"]: (types, it["body"]) for it in types if it["$type"] == "ResourceType"}
        require(self.resources, f"there are no resource types in {folder}")

    def check_template(self, template: Object) -> None:
        """The template as it is written, where an expression may stand for any type."""
        for resource in template["resources"]:
            self.check_resource(resource, evaluated=False)
            if resource["type"] == NESTED:
                self.check_template(resource["properties"]["template"])

    def check_resource(self, resource: Object, evaluated: bool) -> None:
        kind = f"{resource.get('type')}@{resource.get('apiVersion')}"
        require(kind in self.resources, f"unknown resource type {kind}")
        types, root = self.resources[kind]
        body = {key: value for key, value in resource.items() if key not in LANGUAGE}
        # The types describe only the last segment of a child's name.
        if "name" in body and not is_expression(body["name"]):
            body["name"] = body["name"].rpartition("/")[2]
        Walk(types, evaluated).check(body, root, resource["type"])


class Walk:
    """Compares a value with a type of one file."""

    def __init__(self, types: list[Object], evaluated: bool) -> None:
        self.types = types
        self.evaluated = evaluated

    def resolve(self, reference: Object) -> Object:
        return self.types[int(reference["$ref"].removeprefix("#/"))]

    def is_open(self, value: Json) -> bool:
        return not self.evaluated and is_expression(value)

    def check(self, value: Json, reference: Object, path: str) -> None:
        spec = self.resolve(reference)
        kind = spec["$type"]
        if value is None or self.is_open(value) or kind == "AnyType":
            return
        if kind in PLAIN:
            # The types have no fractions, and call a quarter of a core an integer.
            fraction = self.evaluated and isinstance(value, float) and path.endswith(".cpu")
            require(type(value) is PLAIN[kind] or fraction, f"{path} must be of {kind}, not {value!r}")
        match kind:
            case "StringType":
                fits = spec.get("minLength", 0) <= len(value) <= spec.get("maxLength", len(value))
                require(fits and re.search(spec.get("pattern", ""), value), f"{path}: {value!r} does not fit {spec}")
            case "IntegerType":
                require(spec.get("minValue", value) <= value <= spec.get("maxValue", value), f"{path} is out of range")
            case "ArrayType":
                for item in value:
                    self.check(item, spec["itemType"], f"{path}[]")
            case "StringLiteralType":
                require(value == spec["value"], f"{path} must be {spec['value']}, not {value!r}")
            case "UnionType":
                # An enumeration also lists the plain string type, which would let any spelling pass.
                allowed = [it["value"] for it in map(self.resolve, spec["elements"]) if "value" in it]
                require(value in allowed, f"{path} must be one of {allowed}, not {value!r}")
            case "ObjectType":
                self.check_object(value, spec["properties"], spec.get("additionalProperties"), path)
            case "DiscriminatedObjectType":
                chosen = dig(value, spec["discriminator"])
                if not self.is_open(chosen):
                    require(chosen in spec["elements"], f"{path}: unknown {spec['discriminator']} {chosen!r}")
                    own = self.resolve(spec["elements"][chosen])["properties"]
                    self.check_object(value, spec["baseProperties"] | own, None, path)
            case _ if kind not in PLAIN:
                raise Fault(f"{path}: these checks cannot read a {kind}")

    def check_object(self, value: Json, properties: Object, others: Object | None, path: str) -> None:
        require(isinstance(value, dict), f"{path} must be an object, not {value!r}")
        members = {key: item for key, item in value.items() if key != "copy"}
        members |= {loop["name"]: [loop["input"]] for loop in value.get("copy", [])}
        for key, item in members.items():
            if key in properties:
                require(not properties[key]["flags"] & READ_ONLY, f"{path}.{key} is read-only")
                self.check(item, properties[key]["type"], f"{path}.{key}")
            elif others:
                self.check(item, others, f"{path}.{key}")
            else:
                raise Fault(f"{path}.{key} is an unknown property")
        for key, rules in properties.items():
            needed = rules["flags"] & (REQUIRED | READ_ONLY) == REQUIRED
            require(not needed or members.get(key) is not None, f"{path}.{key} is missing")
