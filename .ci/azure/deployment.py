"""Deploys a template as Azure Resource Manager would, into a dictionary of resources.

ARM creates resources at the same time unless `dependsOn` orders them. So each resource here sees only what existed
before the deployment and what it depends on, and no check passes through a lucky order.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from common import Fault, Json, Object, require
from evaluator import TYPES, Scope
from functions import provider_path, typed
from names import has_own_scope

NESTED: str = "Microsoft.Resources/deployments"
# By id, in lower case.
Resources: TypeAlias = dict[str, Object]
# Creates one resource, given those that are sure to exist, and returns it as Azure would show it.
Create: TypeAlias = Callable[[str, Object, Resources], Object]


@dataclass
class Planned:
    id: str
    name: str
    source: Object
    scope: Scope
    enabled: bool
    # The ids of the resources that it waits for.
    after: set[str] = field(default_factory=set)

    def is_called(self, name: str) -> bool:
        loop = self.source.get("copy", {}).get("name", "")
        short = [self.name, self.name.rpartition("/")[2], loop, f"{self.source['type']}/{self.name}"]
        is_id = "/" in name and self.id.lower().endswith("/" + name.lower().lstrip("/"))
        return is_id or name.lower() in map(str.lower, filter(None, short))


def plan(scope: Scope) -> dict[str, Planned]:
    """Every resource, with loops unrolled. ARM checks names and dependencies even where the condition is false."""
    planned: dict[str, Planned] = {}
    for source in scope.template["resources"]:
        loop, previous = source.get("copy"), None
        for index in range(typed(scope.value(loop["count"]), int) if loop else 1):
            own = replace(scope, loops={"": index, loop["name"].lower(): index}) if loop else scope
            name, base = own.value(source["name"]), own.value(source.get("scope", scope.target.group_id))
            if not base.startswith("/"):
                base = f"{scope.target.group_id}/providers/{base}"
            enabled = typed(own.value(source.get("condition", True)), bool)
            own.value(source.get("location"))
            resource = Planned(base + provider_path(source["type"], name), name, source, own, enabled)
            require(resource.id.lower() not in planned, f"{resource.id} is defined twice")
            if previous and loop.get("mode", "").lower() == "serial":
                resource.after.add(previous)
            previous = resource.id.lower()
            planned[previous] = resource
    loops = {source["copy"]["name"] for source in scope.template["resources"] if "copy" in source}
    for resource in planned.values():
        for name in typed(resource.scope.value(resource.source.get("dependsOn", [])), list):
            found = {key for key, other in planned.items() if other.is_called(name)}
            require(found or name in loops, f"{resource.name} depends on {name}, which the template does not define")
            resource.after |= found
    return planned


def in_order(planned: dict[str, Planned]) -> list[str]:
    try:
        return list(TopologicalSorter({key: it.after for key, it in planned.items()}).static_order())
    except CycleError as error:
        raise Fault(f"dependsOn has a cycle: {[planned[key].name for key in error.args[1]]}") from error


def deploy(scope: Scope, before: Resources, create: Create) -> tuple[Object, Resources]:
    """Returns the outputs, and the resources that were deployed."""
    scope.validate()
    planned = plan(scope)
    # For each resource: itself, and all that it waited for. ARM drops a dependency whose condition is false.
    finished: dict[str, Resources] = {}
    deployed: Resources = {}
    for key in in_order(planned):
        resource = planned[key]
        if resource.enabled:
            awaited = {id: it for other in resource.after for id, it in finished.get(other, {}).items()}
            # What the template deploys again may be busy, so it counts only if it is waited for.
            settled = {id: it for id, it in before.items() if id not in planned or not planned[id].enabled}
            made = deploy_one(resource, planned, settled | awaited, create)
            finished[key] = awaited | made
            deployed |= made
    require_one_at_a_time(finished)

    outputs, last = {}, replace(scope, reference=partial(reference, planned, before | deployed))
    for name, output in scope.template.get("outputs", {}).items():
        if typed(scope.value(output.get("condition", True)), bool):
            value = last.copies(output["copy"]) if "copy" in output else last.value(output["value"])
            outputs[name] = {"type": output["type"], "value": typed(value, TYPES[output["type"].lower()])}
    return outputs, deployed


def deploy_one(resource: Planned, planned: dict[str, Planned], visible: Resources, create: Create) -> Resources:
    scope = replace(resource.scope, reference=partial(reference, planned, visible))
    source = {key: value for key, value in resource.source.items() if key not in ("copy", "dependsOn", "condition")}
    if source["type"] != NESTED:
        return {resource.id.lower(): create(resource.id, scope.value(source), visible)}
    nested = source["properties"]["template"]
    if has_own_scope(source):
        given = {name: it["value"] for name, it in scope.value(source["properties"].get("parameters", {})).items()}
        inner = Scope(nested, given, scope.target)
    else:
        outer = {section: scope.template.get(section, {}) for section in ("parameters", "variables")}
        inner = replace(resource.scope, template=nested | outer)
    outputs, deployed = deploy(inner, visible, create)
    return deployed | {resource.id.lower(): {"type": NESTED, "properties": {"outputs": outputs}}}


def reference(planned: dict[str, Planned], visible: Resources, name: str, version: str = "", full: str = "") -> Json:
    key = next((key for key, it in planned.items() if it.is_called(name)), name.lower())
    require(key in planned or version, f"reference() to {name}, which the template does not define")
    require(key in visible, f"reference() to {name}, which does not exist or is not waited for")
    return visible[key] if full.lower() == "full" else visible[key]["properties"]


def require_one_at_a_time(finished: dict[str, Resources]) -> None:
    """A PostgreSQL server answers ServerIsBusy while another of its children is being written."""
    children = [key for key in finished if re.search("/flexibleservers/[^/]+/", key)]
    for one in children:
        for other in children:
            require(one in finished[other] or other in finished[one], f"ServerIsBusy: {one} races {other}")
