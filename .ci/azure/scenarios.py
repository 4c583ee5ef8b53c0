"""Settings to deploy, each with the permissions that docs/entra.md says it needs."""

from typing import NamedTuple

from cloud import TENANT


class Scenario(NamedTuple):
    settings: str
    # The secrets, by their variables.
    tokens: dict[str, str]
    application: set[str]
    delegated: set[str]


ENTRA: str = f'[entra]\ntenant_id = "{TENANT}"\n'
ROLE: str = '[roles.UserAdmin]\nid = "fe930be7-5e62-47db-91af-98c3a49a38b1"\n'
ROLE_WRITE: str = "RoleAssignmentSchedule.ReadWrite.Directory"
ALWAYS: set[str] = {"RoleManagement.Read.Directory", "User.Read.All"}
FOR_ROLES: set[str] = {ROLE_WRITE, "GroupMember.Read.All", "AdministrativeUnit.Read.All"}
GROUP_READ: str = "PrivilegedAssignmentSchedule.Read.AzureADGroup"

TEAMS: Scenario = Scenario(
    f"{ENTRA}[teams]\n{ROLE}", {}, ALWAYS | FOR_ROLES | {GROUP_READ}, {"openid", "profile", ROLE_WRITE}
)
TEAMS_AND_DISCORD: Scenario = TEAMS._replace(
    settings=TEAMS.settings + '[discord]\nguild_id = "200000000000000001"\n',
    tokens={"PIMENTO_DISCORD__TOKEN": "made-up-discord-token"},
)
# Only a group and a native Azure role, with receipts. The comment has what a shell, JSON or ARM might mangle.
SLACK: Scenario = Scenario(
    f"""[entra] # "ü" \\ $HOME `id` [parameters('x')]
tenant_id = "{TENANT}"
[slack]
team_id = "T0100000001"
[activity]
enabled = true
[roles.ProdDb]
group = "68e55cce-cf7e-4a2d-9046-3e4e75c4bfa7"
access = "member"
[roles.Contributor]
azure_role = "b24988ac-6180-42a0-ab88-20f7382dd24c"
scopes = ["/subscriptions/77777777-7777-4777-8777-777777777777"]
mode = "native"
""",
    {"PIMENTO_SLACK__BOT_TOKEN": "xoxb-made-up-bot-token", "PIMENTO_SLACK__APP_TOKEN": "xapp-made-up-app-token"},
    ALWAYS
    | {
        "GroupMember.Read.All",
        "AuditLog.Read.All",
        "PrivilegedAssignmentSchedule.ReadWrite.AzureADGroup",
        "PrivilegedEligibilitySchedule.Read.AzureADGroup",
        "RoleManagementPolicy.Read.AzureADGroup",
    },
    {"openid", "profile", "user_impersonation"},
)
