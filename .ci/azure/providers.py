"""What Azure adds to each kind of resource, and what it or a safe deployment requires of it."""

from cloud import ASSIGNMENT, BOT, IDENTITY, REGISTRY, ROLES, SERVER, TENANT, VAULT
from common import Object, dig, guid, require
from container_apps import find
from deployment import Resources


def created(id: str, body: Object, visible: Resources) -> Object:
    """The resource as Azure shows it afterwards."""
    kind, name, properties = body["type"], body["name"], body.get("properties", {})
    parent = id.rpartition("/providers/")[0] if "scope" in body else id.rsplit("/", 2)[0] if "/" in name else None
    require(parent is None or parent.lower() in visible, f"{name} does not wait for {parent}")
    added: Object = {}
    if kind == IDENTITY:
        added = {"principalId": guid("principal", id), "clientId": guid("client", id), "tenantId": TENANT}
    elif kind == REGISTRY:
        require(not properties.get("adminUserEnabled"), "the registry's admin user is on")
        added = {"loginServer": f"{name}.azurecr.io"}
    elif kind == VAULT:
        require(properties.get("enableRbacAuthorization"), "the vault would ignore role assignments")
        added = {"vaultUri": f"https://{name}.vault.azure.net/"}
    elif kind == ASSIGNMENT:
        find(visible, IDENTITY, "properties.principalId", properties["principalId"])
        require(parent and properties["roleDefinitionId"].rpartition("/")[2] in ROLES.values(), f"{id} grants too much")
    elif kind == "Microsoft.App/managedEnvironments":
        added = {"defaultDomain": f"made-up-0a1b2c3d.{body['location']}.azurecontainerapps.io"}
    elif kind == "Microsoft.Insights/diagnosticSettings":
        find(visible, "Microsoft.OperationalInsights/workspaces", "id", properties["workspaceId"])
    elif kind == SERVER:
        logins = dig(properties, "authConfig.activeDirectoryAuth"), dig(properties, "authConfig.passwordAuth")
        require(logins == ("Enabled", "Disabled"), "PostgreSQL must take Entra logins only")
        added = {"fullyQualifiedDomainName": f"{name}.postgres.database.azure.com"}
    elif kind == f"{SERVER}/administrators":
        find(visible, IDENTITY, "properties.principalId", name.partition("/")[2])
    elif kind == f"{SERVER}/databases":
        has_owner = any(it["type"] == f"{SERVER}/administrators" for it in visible.values())
        require(has_owner, "the database comes before its administrator, so azuresu would own it")
    elif kind == BOT:
        identity = find(visible, IDENTITY, "id", properties["msaAppMSIResourceId"])
        require(
            properties["msaAppId"] == identity["properties"]["clientId"], "msaAppId is not the identity's client id"
        )
    return body | {"id": id, "properties": properties | added}
