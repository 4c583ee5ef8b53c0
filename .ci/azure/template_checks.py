"""The template by itself, without the script."""

import json
from itertools import product

import names
from checkout import Checkout
from cloud import SUBSCRIPTION, TENANT
from common import Json, Object
from deployment import in_order, plan
from evaluator import Scope, Target


def choices(parameter: Object) -> list[Json]:
    if parameter["type"] == "bool":
        return [False, True]
    return list(parameter.get("allowedValues", []))


def template(checkout: Checkout) -> None:
    """Its names and types, and its dependencies under every combination of its switches."""
    source = json.loads((checkout.folder / "template.json").read_text())
    names.check(source)
    if checkout.specs:
        checkout.specs.check_template(source)
    switches = {name: values for name, it in source["parameters"].items() if (values := choices(it))}
    for chosen in product(*switches.values()):
        scope = Scope(source, dict(zip(switches, chosen)), Target(TENANT, SUBSCRIPTION, "pimento", "westeurope"))
        scope.validate()
        in_order(plan(scope))
