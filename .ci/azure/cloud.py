"""The state of a made-up tenant and subscription."""

from dataclasses import dataclass, field

from common import Object, guid
from evaluator import Target

TENANT: str = "11111111-1111-4111-8111-111111111111"
SUBSCRIPTION: str = "66666666-6666-4666-8666-666666666666"
GRAPH: str = "00000003-0000-0000-c000-000000000000"
GRAPH_PRINCIPAL: str = guid("Microsoft Graph")
RESOURCE_MANAGER: str = "797f4846-ba00-4fd7-ba43-dac1f8f63013"
# The only Azure roles that the deployment has a use for.
ROLES: dict[str, str] = {
    "AcrPull": "7f951dda-4ed3-4680-a7ca-43fe172d538d",
    "Key Vault Secrets User": "4633458b-17de-408a-b874-0445c86b69e6",
}
# Graph's application permissions that pimento may need, and two that it never does.
APP_ROLES: list[str] = [
    "AdministrativeUnit.Read.All",
    "AuditLog.Read.All",
    "CustomSecAttributeAuditLogs.Read.All",
    "GroupMember.Read.All",
    "PrivilegedAssignmentSchedule.Read.AzureADGroup",
    "PrivilegedAssignmentSchedule.ReadWrite.AzureADGroup",
    "PrivilegedEligibilitySchedule.Read.AzureADGroup",
    "RoleAssignmentSchedule.ReadWrite.Directory",
    "RoleManagement.Read.Directory",
    "RoleManagementPolicy.Read.AzureADGroup",
    "User.Read.All",
    "User.RevokeSessions.All",
    "Directory.ReadWrite.All",
    "RoleManagement.ReadWrite.Directory",
]


def api(app_id: str, principal: str, roles: list[str], scopes: list[str]) -> Object:
    """The service principal of one of Microsoft's APIs. A permission's id differs between its two kinds."""
    return {
        "id": principal,
        "appId": app_id,
        "displayName": "Microsoft Graph" if app_id == GRAPH else "Azure Service Management",
        "appRoles": [{"id": guid("Role", it), "value": it, "allowedMemberTypes": ["Application"]} for it in roles],
        "oauth2PermissionScopes": [{"id": guid("Scope", it), "value": it} for it in scopes],
    }


APIS: list[Object] = [
    api(GRAPH, GRAPH_PRINCIPAL, APP_ROLES, ["openid", "profile", *APP_ROLES]),
    api(RESOURCE_MANAGER, guid("Resource Manager"), [], ["user_impersonation"]),
]
APP: str = "Microsoft.App/containerApps"
IDENTITY: str = "Microsoft.ManagedIdentity/userAssignedIdentities"
SERVER: str = "Microsoft.DBforPostgreSQL/flexibleServers"
VAULT: str = "Microsoft.KeyVault/vaults"
REGISTRY: str = "Microsoft.ContainerRegistry/registries"
BOT: str = "Microsoft.BotService/botServices"
ASSIGNMENT: str = "Microsoft.Authorization/roleAssignments"


@dataclass
class Cloud:
    """Two clouds are equal when Azure and Entra hold the same things."""

    # By name.
    groups: dict[str, Object] = field(default_factory=dict)
    # By id, in lower case.
    resources: dict[str, Object] = field(default_factory=dict)
    # Values, by the address of their version, oldest first.
    secrets: dict[str, str] = field(default_factory=dict)
    # Digests, by `REGISTRY/REPOSITORY:TAG`.
    images: dict[str, str] = field(default_factory=dict)
    # Each template that the app has had. A new one is a new revision, which restarts the bot.
    revisions: list[Object] = field(default_factory=list)
    apps: list[Object] = field(default_factory=list)
    # Each app's id by its display name, which the script chooses at random.
    app_names: dict[str, str] = field(default_factory=dict, compare=False)
    # By the object id of the app that trusts them.
    federated_credentials: dict[str, list[Object]] = field(default_factory=dict)
    principals: list[Object] = field(default_factory=list)
    app_role_assignments: list[Object] = field(default_factory=list)
    consents: list[Object] = field(default_factory=list)

    def target(self, group: str) -> Target:
        return Target(TENANT, SUBSCRIPTION, group, self.groups[group]["location"])

    def of_type(self, kind: str) -> list[Object]:
        return [it for it in self.resources.values() if it["type"] == kind]

    def delegated_permissions(self) -> set[str]:
        return {name for consent in self.consents for name in consent["scope"].split()}

    def graph_roles(self, principal: str) -> set[str]:
        held = {it["appRoleId"] for it in self.app_role_assignments if it["principalId"] == principal}
        return {name for name in APP_ROLES if guid("Role", name) in held}
