"""Faults to plant in a copy of config/azure, to show that the checks can fail."""

import json
from collections.abc import Callable
from typing import NamedTuple

from checkout import Checkout
from cloud import IDENTITY
from common import Fault, Object, require
from deployment import NESTED
from failure_checks import each_call_fails, known_races_are_retried
from script_checks import declining_changes_nothing, first_run, second_run_changes_nothing, shellcheck, updates
from template_checks import template


class Planted(NamedTuple):
    check: Callable[[Checkout], None]
    file: str
    right: str
    wrong: str
    # Words of the check's report, since failing for another reason would prove nothing.
    report: str


def in_template(right: str, wrong: str, report: str, check: Callable[[Checkout], None] = template) -> Planted:
    return Planted(check, "template.json", right, wrong, report)


def nested(resource: Object, report: str, check: Callable[[Checkout], None] = template) -> Planted:
    """The template has no nested deployment, so this adds one, whose parameter `name` is "inner"."""
    inner = {
        "$schema": "",
        "contentVersion": "1.0.0.0",
        "parameters": {"name": {"type": "string"}},
        "resources": [resource],
    }
    properties = {
        "mode": "Incremental",
        "expressionEvaluationOptions": {"scope": "Inner"},
        "parameters": {"name": {"value": "inner"}},
        "template": inner,
    }
    deployment = {"type": NESTED, "apiVersion": "2022-09-01", "name": "nested", "properties": properties}
    return in_template('"resources": [', f'"resources": [{json.dumps(deployment)},', report, check)


INNER: Object = {"type": IDENTITY, "apiVersion": "2023-01-31", "name": "[parameters('name')]", "location": "westeurope"}
AGAINST_SPECS: list[Planted] = [
    in_template('"adminUserEnabled"', '"adminUserEnable"', "adminUserEnable is an unknown property"),
    in_template('"adminUserEnabled": false', '"loginServer": "x"', "loginServer is read-only"),
    in_template('"sku": { "name": "Basic" },', "", "sku is missing"),
    in_template('"targetPort": 8080', '"targetPort": "8080"', "targetPort must be of IntegerType"),
    in_template('"Burstable"', '"Burstible"', "tier must be one of"),
    in_template('"isEnabled"', '"enabled"', "enabled is an unknown property"),
    in_template('"apiVersion": "2025-04-01"', '"apiVersion": "2025-04-02"', "unknown resource type"),
    in_template('"keyVaultUrl"', '"identity2": "", "keyVaultUrl"', "identity2 is an unknown property", first_run),
    nested(INNER | {"colour": "red"}, "colour is an unknown property"),
]
OTHERS: list[Planted] = [
    in_template("parameters('clientId')", "parameters('client')", "undeclared parameters: client"),
    in_template("variables('teamsVariables')", "variables('teamVariables')", "undeclared variables: teamvariables"),
    in_template('"parameters": {', '"parameters": {"spare": {"type": "string"},', "unused parameters: spare"),
    in_template("uniqueString(", "uniqString(", "unknown function uniqstring"),
    in_template("uniqueString(resourceGroup().id)", "uniqueString(resourceGroup().id", "expected ,"),
    in_template("uniqueString(resourceGroup().id)", "variables('vault')", "defined in a cycle"),
    in_template("variables('server'), 'azure')", "variables('server'), 'all')", "the template does not define"),
    in_template(
        "firewallRules', variables('server'), 'azure')", "databases', variables('server'), 'pimento')", "cycle"
    ),
    in_template(
        "parameters('base').graphPrincipalId)]", "reference('pimento-graph').principalId)]", "before the deployment"
    ),
    in_template(").defaultDomain", ").domain", "no property domain", first_run),
    in_template("workspaces', 'pimento-logs')", "workspaces', 'logs')", "the template does not define"),
    in_template(
        '''"[variables('registryId')]", "[variables('hostIdentityId')]"''',
        '''"[variables('registryId')]"''',
        "not waited for",
        first_run,
    ),
    in_template(
        "administrators', variables('server'), parameters('base').graphPrincipalId)",
        "firewallRules', variables('server'), 'azure')",
        "azuresu",
        first_run,
    ),
    in_template("/firewallRules', variables('server'), 'azure')", "', variables('server'))", "ServerIsBusy", first_run),
    in_template('"path": "/standbyz"', '"path": "/readyz"', "readiness probe", first_run),
    in_template("PIMENTO_TEAMS__CREDENTIAL", "PIMENTO_TEAMS__CREDENTIALS", "credentials", first_run),
    in_template("[parameters('settingsHash')]", "[take(parameters('settingsHash'), 0)]", "one new revision", updates),
    nested(INNER | {"location": "[variables('location')]"}, "undeclared variables: location"),
    nested(INNER | {"dependsOn": ["pimento-graph"]}, "inner depends on pimento-graph", first_run),
    Planted(shellcheck, "steps/common.sh", 'rm -rf "$work"', "rm -rf $work", "SC2086"),
    Planted(first_run, "steps/common.sh", "az group create", "az group make", "no such command"),
    Planted(first_run, "steps/entra.sh", "  retry add_missing_roles\n", "", "starts with the Graph identity before"),
    Planted(
        first_run,
        "steps/entra.sh",
        'subject "$(base .graphPrincipalId)"',
        'subject "$(base .graphClientId)"',
        "federated",
    ),
    Planted(
        first_run,
        "steps/entra.sh",
        "| not).name]'",
        """| not).name, "Directory.ReadWrite.All"]'""",
        "wrong application",
    ),
    Planted(first_run, "steps/secrets.sh", '--arg url "$url"', '--arg url "${url}0"', "the vault lacks the secret"),
    Planted(first_run, "steps/secrets.sh", '"$variable is stored."', '"$value is stored."', "is in the output"),
    Planted(first_run, "steps/common.sh", '"@$work/body.json"', '"$(cat "$work/body.json")"', "is in an argument"),
    Planted(
        second_run_changes_nothing, "steps/image.sh", "$rebuild == false", "$rebuild == true", "repeats az acr build"
    ),
    Planted(declining_changes_nothing, "deploy.sh", "\nconfirm\n", "\n", "did not stop the script"),
    Planted(declining_changes_nothing, "steps/plan.sh", " --include-inherited", "", "the plan does not mention"),
    Planted(updates, "deploy.sh", "\nstart_bot\n", "\nremove_spare_permissions\nstart_bot\n", "lost a permission"),
    Planted(known_races_are_retried, "deploy.sh", "retry deploy database", "deploy database", "the script failed"),
    Planted(each_call_fails, "steps/plan.sh", "| unique[]'", "| unique[]' || true", "goes on after a failure"),
]
# Calls that the real parser must refuse.
BAD_CALLS: list[list[str]] = [
    ["group", "create", "--name", "pimento"],
    ["group", "show", "--name", "pimento", "--colour", "red"],
    ["deployment", "group", "create", "--resource-group", "pimento", "--mode", "Gradual"],
    ["ad", "sp", "show", "--id", "pimento", "--query", "appRoles[?"],
]


def is_caught(checkout: Checkout, fault: Planted) -> None:
    file = checkout.folder / fault.file
    require(fault.right in file.read_text(), f"{fault.file} no longer has {fault.right!r}: update planted.py")
    file.write_text(file.read_text().replace(fault.right, fault.wrong, 1))
    try:
        fault.check(checkout)
    except Fault as caught:
        require(fault.report in str(caught), f"it was caught for another reason: {caught}")
    else:
        raise Fault("it was not caught")
    finally:
        checkout.calls.clear()
