"""The parts of Microsoft Graph that the script calls, with `az rest` or `az ad`."""

from urllib.parse import parse_qs, urlsplit

from cloud import APIS, APP_ROLES, GRAPH_PRINCIPAL, IDENTITY, Cloud
from common import AzureError, Fault, Json, Object, guid, require

URL: str = "https://graph.microsoft.com/v1.0/"
# Small, so that a script that reads only the first page goes wrong.
PAGE: int = 4


def one(items: list[Object], id: str) -> Object:
    for item in items:
        if id in (item["id"], item.get("appId")):
            return item
    raise AzureError(
        f"Resource '{id}' does not exist or one of its queried reference-property objects are not present."
    )


def add(items: list[Object], item: Object, *unique: str) -> Object:
    id = guid(*unique)
    if any(it["id"] == id for it in items):
        raise AzureError("Another object with the same values already exists.")
    items.append(item | {"id": id})
    return items[-1]


def create_app(cloud: Cloud, name: str, audience: str) -> Object:
    """`az ad app create` takes over an app that has the name already, and any member can register one."""
    require(name != "pimento", "someone else's app could have this name")
    if name not in cloud.app_names:
        number = str(len(cloud.apps))
        app = {
            "appId": guid("app", number),
            "signInAudience": audience,
            "passwordCredentials": [],
            "keyCredentials": [],
        }
        cloud.app_names[name] = add(cloud.apps, app, "application", number)["appId"]
    return show_app(cloud, cloud.app_names[name])


def show_app(cloud: Cloud, id: str) -> Object:
    app = one(cloud.apps, id)
    return app | {"displayName": next(name for name, it in cloud.app_names.items() if it == app["appId"])}


def page(items: list[Object], url: str) -> Object:
    start = int(parse_qs(urlsplit(url).query).get("$skiptoken", ["0"])[0])
    more = {"@odata.nextLink": f"{url.partition('?')[0]}?$skiptoken={start + PAGE}"} if items[start + PAGE :] else {}
    return {"value": items[start : start + PAGE]} | more


def request(cloud: Cloud, method: str, url: str, body: Json) -> Json:
    match method, url.removeprefix(URL).partition("?")[0].split("/"):
        case "get", ["servicePrincipals", id, "appRoleAssignments"]:
            return page([it for it in cloud.app_role_assignments if it["principalId"] == id], url)
        case "post", ["servicePrincipals", id, "appRoleAssignments"]:
            identities = [it["properties"]["principalId"] for it in cloud.of_type(IDENTITY)]
            require(body["principalId"] == id and id in identities, f"{id} is not the principal id of an identity")
            is_role = body["appRoleId"] in [guid("Role", name) for name in APP_ROLES]
            require(is_role and body["resourceId"] == GRAPH_PRINCIPAL, "that is not one of Graph's application roles")
            return add(cloud.app_role_assignments, body, id, body["appRoleId"])
        case "delete", ["servicePrincipals", _, "appRoleAssignments", id]:
            cloud.app_role_assignments.remove(one(cloud.app_role_assignments, id))
        case "patch", ["applications", id]:
            require(set(body) <= {"web", "optionalClaims", "requiredResourceAccess"}, f"unknown keys in {body}")
            require(one(cloud.apps, id)["id"] == id, "this takes the app's object id")
            one(cloud.apps, id).update(body)
        case "get", ["applications", id, "federatedIdentityCredentials"]:
            return page(cloud.federated_credentials.get(id, []), url)
        case "post", ["applications", id, "federatedIdentityCredentials"]:
            return add(cloud.federated_credentials.setdefault(one(cloud.apps, id)["id"], []), body, id, body["name"])
        case "patch", ["applications", app, "federatedIdentityCredentials", id]:
            one(cloud.federated_credentials[app], id).update(body)
        case "get", ["servicePrincipals", id, "oauth2PermissionGrants"]:
            return page([it for it in cloud.consents if it["clientId"] == id], url)
        case "post", ["oauth2PermissionGrants"]:
            ids = [one(cloud.principals, body["clientId"])["id"], one(APIS, body["resourceId"])["id"]]
            require(ids == [body["clientId"], body["resourceId"]], "consent takes the object ids of service principals")
            return add(cloud.consents, body, *ids)
        case "patch", ["oauth2PermissionGrants", id]:
            one(cloud.consents, id).update(body)
        case "delete", ["oauth2PermissionGrants", id]:
            cloud.consents.remove(one(cloud.consents, id))
        case _:
            raise Fault("the stub knows no such request to Graph")
    return None
