"""What must hold when a Container App starts: for Azure to start it, and for pimento to work in it."""

import re
from urllib.parse import parse_qs, urlsplit

import container
from cloud import APP, ASSIGNMENT, IDENTITY, REGISTRY, ROLES, SERVER, TENANT, VAULT, Cloud
from common import Fault, Object, dig, require
from deployment import Resources

GRAPH_IDENTITY: str = "PIMENTO_ENTRA__MANAGED_IDENTITY_CLIENT_ID"


def find(resources: Resources, kind: str, path: str, value: str) -> Object:
    for resource in resources.values():
        if resource["type"] == kind and str(dig(resource, path)).lower() == value.lower():
            return resource
    raise Fault(f"there is no {kind} whose {path} is {value}, or it is not waited for")


def attached(app: Object, visible: Resources) -> list[Object]:
    return [find(visible, IDENTITY, "id", id) for id in dig(app, "identity.userAssignedIdentities", {})]


def require_role(app: Object, identity_id: str, role: str, on: Object, visible: Resources) -> None:
    identity = find(visible, IDENTITY, "id", identity_id)
    require(identity in attached(app, visible), f"{identity['name']} is not attached to {app['name']}")
    held = (
        it["id"].startswith(on["id"] + "/")
        and it["properties"]["principalId"] == identity["properties"]["principalId"]
        and it["properties"]["roleDefinitionId"].endswith(ROLES[role])
        for it in visible.values()
        if it["type"] == ASSIGNMENT
    )
    require(any(held), f"{identity['name']} lacks {role} on {on['name']}")


def pull_image(cloud: Cloud, app: Object, visible: Resources) -> None:
    image = app["properties"]["template"]["containers"][0]["image"]
    require("@sha256:" in image, f"the image {image!r} is not named by its digest")
    repository, digest = image.split("@")
    pushed = any(name.startswith(repository + ":") and it == digest for name, it in cloud.images.items())
    require(pushed, f"the image {image} is not in the registry")
    server = repository.partition("/")[0]
    logins = {it["server"]: it.get("identity", "") for it in dig(app, "properties.configuration.registries", [])}
    require_role(
        app, logins.get(server, ""), "AcrPull", find(visible, REGISTRY, "properties.loginServer", server), visible
    )


def read_secrets(cloud: Cloud, app: Object, visible: Resources) -> dict[str, str]:
    values = {}
    for secret in dig(app, "properties.configuration.secrets", []):
        name, url = secret["name"], secret.get("keyVaultUrl")
        require(re.fullmatch("[a-z0-9]([-a-z0-9.]*[a-z0-9])?", name), f"a secret cannot be called {name}")
        if url:
            vault = find(visible, VAULT, "properties.vaultUri", url.partition("secrets/")[0])
            require_role(app, secret["identity"], "Key Vault Secrets User", vault, visible)
            require(url in cloud.secrets, f"the vault lacks the secret {url}")
        values[name] = cloud.secrets[url] if url else secret["value"]
    return values


def start(cloud: Cloud, app: Object, visible: Resources, needed: set[str]) -> str:
    """Starts the app, and returns its log. `needed` has the Graph roles that the settings need."""
    properties = app["properties"]
    environment = find(visible, "Microsoft.App/managedEnvironments", "id", properties["environmentId"])
    pull_image(cloud, app, visible)
    secrets = read_secrets(cloud, app, visible)
    inside = container.assemble(properties["template"], secrets)
    variables = dict(inside.variables)
    identities = {it["properties"]["clientId"]: it for it in attached(app, visible)}
    if graph := identities.get(variables.get(GRAPH_IDENTITY)):
        # Azure keeps the identity's first token for a day, with the roles that it had then.
        missing = needed - cloud.graph_roles(graph["properties"]["principalId"])
        require(not missing, f"{app['name']} starts with the Graph identity before it has {sorted(missing)}")

    [spec] = properties["template"]["containers"]
    is_bot = "command" not in spec
    # Trying the chat tokens needs no identity.
    if is_bot or "doctor" in str(spec["args"]).replace("doctor --chat-tokens", ""):
        require(graph, f"{app['name']} lacks the identity that {GRAPH_IDENTITY} names")
        require_database(variables, graph or {}, visible)
    if not is_bot:
        require(not dig(properties, "configuration.ingress"), "a task has an ingress")
        require(not re.search(r"\$[($]", str(spec["args"])), "Container Apps rewrites $( and $$ in arguments")
        return container.run(inside, (*spec["command"], *spec["args"]))[1]

    status, output = container.run(inside, ("pimento", "check"))
    require(status == 0, f"pimento check fails in the container: {output}")
    address = f"https://{app['name']}.{environment['properties']['defaultDomain']}"
    require(variables.get("PIMENTO_SERVER__PUBLIC_URL") == address, f"the public address is not {address}")
    if teams := variables.get("PIMENTO_TEAMS__APP_ID"):
        own = teams in identities and teams == variables.get("PIMENTO_TEAMS__MANAGED_IDENTITY_CLIENT_ID")
        require(own and teams != variables[GRAPH_IDENTITY], "Teams needs an attached identity of its own")
    require_serving(properties, variables["PIMENTO_SERVER__LISTEN"])
    require_sign_in(cloud, variables["PIMENTO_ENTRA__CLIENT_ID"], graph or {}, address)
    # Azure does not drop a secret that the running revision still uses.
    for running in cloud.revisions[-1:]:
        container.assemble(running, secrets)
    if cloud.revisions[-1:] != [properties["template"]]:
        cloud.revisions.append(properties["template"])
    revision = f"{app['name']}--{len(cloud.revisions)}"
    properties |= {"latestRevisionName": revision, "latestReadyRevisionName": revision}
    return ""


def require_database(variables: dict[str, str], identity: Object, visible: Resources) -> None:
    url = urlsplit(variables.get("PIMENTO_STORE__POSTGRES_URL", ""))
    require(url.hostname, "without a PostgreSQL address, pimento would store on the container's temporary disk")
    require(variables.get("PIMENTO_STORE__POSTGRES_LOGIN") == "entra", "pimento would not log in with a token")
    require(parse_qs(url.query).get("sslmode") == ["verify-full"], "the database's certificate would not be verified")
    server = find(visible, SERVER, "properties.fullyQualifiedDomainName", url.hostname or "")["id"]
    find(visible, f"{SERVER}/databases", "id", f"{server}/databases{url.path}")
    find(visible, f"{SERVER}/firewallRules", "properties.startIpAddress", "0.0.0.0")
    principal = identity["properties"]["principalId"]
    user = find(visible, f"{SERVER}/administrators", "id", f"{server}/administrators/{principal}")
    require(
        url.username == user["properties"]["principalName"] == identity["name"],
        "the database's user is not the identity",
    )


def require_serving(properties: Object, listen: str) -> None:
    ingress, template = properties["configuration"]["ingress"], properties["template"]
    require(ingress["external"] and not ingress.get("allowInsecure"), "the ingress must be public, and HTTPS only")
    require(listen == f"0.0.0.0:{ingress['targetPort']}", f"the ingress does not reach {listen}")
    require(
        dig(template, "scale.minReplicas", 0) >= 1, "the app could scale to nothing, and then no grant would be watched"
    )
    probes = {it["type"]: it["httpGet"] for it in template["containers"][0].get("probes", [])}
    require(all(it["port"] == ingress["targetPort"] for it in probes.values()), "a probe has the wrong port")
    # A new revision fails /readyz until the old one stops, and passes /healthz even without its database.
    require(dig(probes, "Readiness.path") == "/standbyz", "the readiness probe must be /standbyz")
    require(all(it["path"] in ("/healthz", "/standbyz") for it in probes.values()), "a probe would stop a standby")


def require_sign_in(cloud: Cloud, client_id: str, identity: Object, address: str) -> None:
    """Entra accepts wrong values here, and fails only when someone signs in."""
    app = next((it for it in cloud.apps if it["appId"] == client_id), {})
    require(dig(app, "web.redirectUris") == [f"{address}/signin/callback"], "the registration has the wrong redirect")
    trusted = [(it["issuer"], it["subject"], it["audiences"]) for it in cloud.federated_credentials.get(app["id"], [])]
    issuer = f"https://login.microsoftonline.com/{TENANT}/v2.0"
    right = [(issuer, identity["properties"]["principalId"], ["api://AzureADTokenExchange"])]
    require(trusted == right, f"the federated credentials are {trusted}, not {right}")


def bot(cloud: Cloud) -> Object:
    return find(cloud.resources, APP, "properties.configuration.ingress.external", "true")


def graph_principal(cloud: Cloud) -> str:
    variables = {it["name"]: it.get("value") for it in bot(cloud)["properties"]["template"]["containers"][0]["env"]}
    return str(
        find(cloud.resources, IDENTITY, "properties.clientId", variables[GRAPH_IDENTITY])["properties"]["principalId"]
    )
