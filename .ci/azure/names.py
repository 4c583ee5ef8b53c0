"""Checks the names in a template without evaluating it, so that no branch is left out."""

from common import Object, dig, require
from evaluator import SCOPED
from expressions import calls
from functions import FUNCTIONS

SECTIONS: set[str] = {"$schema", "contentVersion", "metadata", "parameters", "variables", "resources", "outputs"}
PARAMETER_KEYS: set[str] = {
    "type",
    "defaultValue",
    "allowedValues",
    "minLength",
    "maxLength",
    "minValue",
    "maxValue",
    "metadata",
}


def has_own_scope(resource: Object) -> bool:
    """Whether this is a nested deployment whose template has its own parameters and variables."""
    return str(dig(resource, "properties.expressionEvaluationOptions.scope")).lower() == "inner"


def check(template: Object) -> None:
    """Every function, parameter and variable that is used exists, and every one that is declared is used."""
    require(set(template) <= SECTIONS, f"unknown sections: {set(template) - SECTIONS}")
    require({"$schema", "contentVersion", "resources"} <= set(template), "a template lacks a required section")
    for name, rules in template.get("parameters", {}).items():
        require(set(rules) <= PARAMETER_KEYS, f"the parameter {name} has unknown keys: {set(rules) - PARAMETER_KEYS}")

    resources = []
    for resource in template["resources"]:
        if has_own_scope(resource):
            check(resource["properties"]["template"])
            resource = resource | {"properties": resource["properties"] | {"template": None}}
        resources.append(resource)
    found = list(calls(template | {"resources": resources}))
    for call in found:
        require(call.function in FUNCTIONS or call.function in SCOPED, f"unknown function {call.function}")

    for section in ("parameters", "variables"):
        entries = template.get(section, {})
        loops = [loop["name"] for loop in entries.get("copy", [])]
        declared = {name.lower() for name in [*entries, *loops]} - {"copy"}
        used = {str(name).lower() for call in found if call.function == section for name in call.arguments}
        require(used <= declared, f"undeclared {section}: {', '.join(sorted(used - declared))}")
        require(declared <= used, f"unused {section}: {', '.join(sorted(declared - used))}")
