"""Evaluates a template's expressions, given the values of its parameters."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from common import Fault, Json, Object, require
from expressions import Call, Expression, Index, is_expression, parse
from functions import FUNCTIONS, member, provider_path, typed

TYPES: dict[str, type] = {
    "string": str,
    "securestring": str,
    "int": int,
    "bool": bool,
    "array": list,
    "object": dict,
    "secureobject": dict,
}
# The functions that `Scope.call` evaluates itself.
SCOPED: set[str] = {
    "copyindex",
    "filter",
    "if",
    "lambda",
    "lambdavariables",
    "map",
    "parameters",
    "reference",
    "resourcegroup",
    "resourceid",
    "subscription",
    "subscriptionresourceid",
    "tenant",
    "variables",
}


class Target(NamedTuple):
    """Where a template is deployed."""

    tenant: str
    subscription: str
    group: str
    location: str

    @property
    def group_id(self) -> str:
        return f"/subscriptions/{self.subscription}/resourceGroups/{self.group}"


@dataclass(frozen=True)
class Scope:
    template: Object
    given: Object
    target: Target
    # Reads a deployed resource. None where ARM needs the value before it deploys anything.
    reference: Callable[..., Json] | None = None
    # The position in each enclosing `copy`, by its name in lower case. "" is the resource's own.
    loops: dict[str, int] = field(default_factory=dict)
    lambda_variables: Object = field(default_factory=dict)
    # The parameters and variables that are being evaluated, to find a cycle.
    evaluating: tuple[str, ...] = ()

    def value(self, part: Json) -> Json:
        if is_expression(part):
            try:
                return self.evaluate(parse(part))
            except (TypeError, ValueError, AttributeError, LookupError) as error:
                raise Fault(f"{part}: wrong arguments: {error}") from error
        if isinstance(part, list):
            return [self.value(item) for item in part]
        if isinstance(part, dict):
            result = {self.value(key): self.value(item) for key, item in part.items() if key != "copy"}
            return result | {loop["name"]: self.copies(loop) for loop in part.get("copy", [])}
        return part[1:] if isinstance(part, str) and part.startswith("[[") and part.endswith("]") else part

    def copies(self, loop: Object) -> list[Json]:
        count = typed(replace(self, reference=None).value(loop["count"]), int)
        name = loop.get("name", "").lower()
        return [replace(self, loops=self.loops | {name: index}).value(loop["input"]) for index in range(count)]

    def evaluate(self, node: Expression) -> Json:
        if isinstance(node, Index):
            return member(self.evaluate(node.target), self.evaluate(node.key))
        if not isinstance(node, Call):
            return node
        if node.function == "if":
            condition, then, otherwise = node.arguments
            return self.evaluate(then if typed(self.evaluate(condition), bool) else otherwise)
        if node.function == "lambda":
            *names, body = node.arguments
            return lambda *values: replace(
                self, lambda_variables=self.lambda_variables | dict(zip(map(str, names), values))
            ).evaluate(body)
        return self.call(node.function, [self.evaluate(argument) for argument in node.arguments])

    def call(self, function: str, arguments: list[Json]) -> Json:
        target = self.target
        subscription = f"/subscriptions/{target.subscription}"
        match function, arguments:
            case "parameters", [name]:
                return self.parameter(name)
            case "variables", [name]:
                return self.variable(name)
            case "lambdavariables", [name]:
                return member(self.lambda_variables, name)
            case "map", [list(items), apply]:
                return [apply(item, index) for index, item in enumerate(items)]
            case "filter", [list(items), keep]:
                return [item for index, item in enumerate(items) if typed(keep(item, index), bool)]
            case "copyindex", _:
                name = next((it.lower() for it in arguments if isinstance(it, str)), "")
                require(name in self.loops, f"copyIndex({name!r}) is outside its loop")
                return self.loops[name] + sum(it for it in arguments if isinstance(it, int))
            case "resourceid", [kind, *names]:
                return target.group_id + provider_path(kind, *names)
            case "subscriptionresourceid", [kind, *names]:
                return subscription + provider_path(kind, *names)
            case "resourcegroup", []:
                return {"id": target.group_id, "name": target.group, "location": target.location}
            case "subscription", []:
                return {"id": subscription, "subscriptionId": target.subscription, "tenantId": target.tenant}
            case "tenant", []:
                return {"tenantId": target.tenant}
            case "reference", _:
                if self.reference is None:
                    raise Fault("reference() is used where ARM needs the value before the deployment starts")
                return self.reference(*arguments)
        require(function in FUNCTIONS, f"{function}() is unknown, or has the wrong arguments")
        return FUNCTIONS[function](*arguments)

    def inside(self, name: str) -> "Scope":
        require(name.lower() not in self.evaluating, f"{name} is defined in a cycle")
        return Scope(self.template, self.given, self.target, evaluating=(*self.evaluating, name.lower()))

    def parameter(self, name: str) -> Json:
        declared = member(self.template.get("parameters", {}), name)
        if name.lower() in map(str.lower, self.given):
            return member(self.given, name)
        require("defaultValue" in declared, f"the parameter {name} has no value")
        return self.inside(f"the parameter {name}").value(declared["defaultValue"])

    def variable(self, name: str) -> Json:
        variables, scope = self.template.get("variables", {}), self.inside(f"the variable {name}")
        for loop in variables.get("copy", []):
            if loop["name"].lower() == name.lower():
                return scope.copies(loop)
        return scope.value(member(variables, name))

    def validate(self) -> None:
        """ARM checks every parameter and evaluates every variable first, whether or not a resource uses it."""
        declared = self.template.get("parameters", {})
        for name in self.given:
            require(name.lower() in map(str.lower, declared), f"the template has no parameter {name}")
        for name, rules in declared.items():
            value = self.parameter(name)
            wrong = f"the parameter {name} cannot be {json.dumps(value)}"
            require(type(value) is TYPES.get(rules["type"].lower()), wrong)
            if "allowedValues" in rules:
                require(all(it in rules["allowedValues"] for it in FUNCTIONS["array"](value)), wrong)
            if isinstance(value, str | list):
                require(rules.get("minLength", 0) <= len(value) <= rules.get("maxLength", len(value)), wrong)
            elif isinstance(value, int):
                require(rules.get("minValue", value) <= value <= rules.get("maxValue", value), wrong)
        self.value(self.template.get("variables", {}))
