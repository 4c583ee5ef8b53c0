"""Answers the script's calls of `az` from a `Cloud`, and refuses every call and option that it does not know."""

import hashlib
import json
import re
from dataclasses import dataclass, field

import container_apps
import graph
import providers
from call import GLOBAL, Call
from cloud import APIS, APP, REGISTRY, SUBSCRIPTION, TENANT, VAULT, Cloud
from common import AzureError, Fault, Json, Object, dig, guid, require
from deployment import Resources, deploy
from evaluator import Scope
from specs import Specs

OPTIONS: dict[str, str] = {
    "account show": "",
    "acr build": "--registry --image --timeout",
    "acr import": "--name --source --image --force",
    "acr repository list": "--name",
    "acr repository show": "--name --image",
    "acr repository show-tags": "--name --repository",
    "ad app create": "--display-name --sign-in-audience",
    "ad app show": "--id",
    "ad sp create": "--id",
    "ad sp list": "--filter",
    "ad sp show": "--id",
    "containerapp delete": "--resource-group --name --yes",
    "containerapp logs show": "--resource-group --name --container --tail --format",
    "containerapp show": "--resource-group --name",
    "deployment group create": "--resource-group --name --mode --template-file --parameters",
    "group create": "--name --location",
    "group exists": "--name",
    "group show": "--name",
    "rest": "--method --url --headers --body",
    "role assignment list": "--scope --include-inherited",
    "tag update": "--resource-id --operation --tags",
}
INHERITED_OWNER: str = "owner-of-everything@contoso.example"


def is_write(call: Call) -> bool:
    if call.command == "rest":
        return call["--method"] != "get"
    return call.command.split()[-1] not in ("show", "show-tags", "list", "exists")


@dataclass
class Stub:
    cloud: Cloud
    # The Graph roles that the settings need.
    needed: set[str]
    specs: Specs | None
    # By the app's id.
    logs: dict[str, str] = field(default_factory=dict)
    # The parameters of each deployment.
    deployments: list[Object] = field(default_factory=list)

    def answer(self, call: Call) -> str:
        require(call.command in OPTIONS, "the stub knows no such command")
        unknown = set(call.options) - GLOBAL - set(OPTIONS[call.command].split())
        require(not unknown, f"the stub knows no option {unknown}")
        handle = {"acr": self.registry, "ad": self.directory, "containerapp": self.app, "rest": self.rest}
        return call.printed(handle.get(call.arguments[0], self.subscription)(call))

    def group(self, name: str) -> Object:
        if name not in self.cloud.groups:
            raise AzureError(f"(ResourceGroupNotFound) Resource group '{name}' could not be found.")
        return self.cloud.groups[name]

    def subscription(self, call: Call) -> Json:
        match call.command:
            case "account show":
                return {"id": SUBSCRIPTION, "name": "Contoso", "tenantId": TENANT, "environmentName": "AzureCloud"}
            case "group exists":
                return call["--name"] in self.cloud.groups
            case "group show":
                return self.group(call["--name"])
            case "group create":
                # Creating a group again drops its tags.
                self.cloud.groups[call["--name"]] = {
                    "name": call["--name"],
                    "location": call["--location"],
                    "tags": None,
                }
                return self.group(call["--name"])
            case "tag update":
                require(call["--operation"] == "Merge", "this would drop the group's other tags")
                group = self.group(call["--resource-id"].removeprefix(f"/subscriptions/{SUBSCRIPTION}/resourceGroups/"))
                group["tags"] = (group["tags"] or {}) | dict(it.split("=", 1) for it in call.options["--tags"])
                return {"properties": {"tags": group["tags"]}}
            case "role assignment list":
                if name := call["--scope"].partition("/resourceGroups/")[2]:
                    self.group(name)
                owner = {
                    "principalName": INHERITED_OWNER,
                    "principalId": guid(INHERITED_OWNER),
                    "principalType": "User",
                    "roleDefinitionName": "Owner",
                    "scope": "/providers/Microsoft.Management/managementGroups/root",
                }
                return [owner] if "--include-inherited" in call.options else []
        return self.deployment(call)

    def deployment(self, call: Call) -> Object:
        require(call.get("--mode", "Incremental") == "Incremental", "this mode deletes the other stages' resources")
        target = self.cloud.target(self.group(call["--resource-group"])["name"])
        given = {name: it["value"] for name, it in json.loads(call["--parameters"])["parameters"].items()}
        self.deployments.append(given)
        template = json.loads(call.read(call["--template-file"]))
        outputs, _ = deploy(Scope(template, given, target), dict(self.cloud.resources), self.create)
        return {"name": call["--name"], "properties": {"provisioningState": "Succeeded", "outputs": outputs}}

    def create(self, id: str, body: Object, visible: Resources) -> Object:
        if self.specs:
            self.specs.check_resource(body, evaluated=True)
        resource = providers.created(id, body, visible)
        if body["type"] == APP:
            self.logs[id] = container_apps.start(self.cloud, resource, visible, self.needed)
        self.cloud.resources[id.lower()] = resource
        return resource

    def app(self, call: Call) -> Json:
        id = f"{self.cloud.target(call['--resource-group']).group_id}/providers/{APP}/{call['--name']}"
        if call.command == "containerapp delete":
            require("--yes" in call.options, "the CLI would ask a second question")
            self.cloud.resources.pop(id.lower(), None)
            return None
        if not (app := self.cloud.resources.get(id.lower())):
            raise AzureError(f"The containerapp '{call['--name']}' does not exist")
        if call.command == "containerapp show":
            return app
        require(call["--container"] == app["properties"]["template"]["containers"][0]["name"], "no such container")
        require(int(call["--tail"]) <= 300, "the CLI shows at most 300 lines")
        lines = self.logs.get(id, "").splitlines()[-int(call["--tail"]) :]
        return "".join(f"2026-01-01T00:00:00.000000000Z {line}\n" for line in lines).encode()

    def registry(self, call: Call) -> Json:
        name = call["--registry" if call.command == "acr build" else "--name"]
        server = container_apps.find(self.cloud.resources, REGISTRY, "name", name)["properties"]["loginServer"]
        images = [it.removeprefix(f"{server}/").split(":") for it in self.cloud.images]
        if call.command == "acr repository list":
            return sorted({repository for repository, _ in images})
        if call.command == "acr repository show-tags":
            if tags := [tag for repository, tag in images if repository == call["--repository"]]:
                return tags
            raise AzureError("repository is not found")
        image = f"{server}/{call['--image']}"
        if call.command == "acr build":
            require(int(call.get("--timeout", "3600")) > 3600, "the build may need more than the default hour")
            sources = sorted((call.directory / call.arguments[-1]).glob("src/**/*.rs"))
            require(sources, "the build's context is not the checkout")
            self.push(image, "".join(it.read_text() for it in sources))
        elif call.command == "acr import":
            if image in self.cloud.images and "--force" not in call.options:
                raise AzureError("(Conflict) Tag already exists in target registry.")
            self.push(image, call["--source"])
        elif image not in self.cloud.images:
            raise AzureError("manifest tagged by that name is not found")
        return {"digest": self.cloud.images[image]}

    def push(self, image: str, contents: str) -> None:
        self.cloud.images[image] = "sha256:" + hashlib.sha256(contents.encode()).hexdigest()

    def directory(self, call: Call) -> Json:
        cloud = self.cloud
        match call.command:
            case "ad app create":
                require(call["--sign-in-audience"] == "AzureADMyOrg", "other tenants could sign in")
                return graph.create_app(cloud, call["--display-name"], call["--sign-in-audience"])
            case "ad app show":
                return graph.show_app(cloud, call["--id"])
            case "ad sp create":
                app_id = graph.one(cloud.apps, call["--id"])["appId"]
                return graph.add(cloud.principals, {"appId": app_id}, "principal", app_id)
            case "ad sp list":
                return [it for it in cloud.principals if call["--filter"] == f"appId eq '{it['appId']}'"]
        return graph.one(APIS + cloud.principals, call["--id"])

    def rest(self, call: Call) -> Json:
        method, url, body = call["--method"], call["--url"], json.loads(call.get("--body", "null"))
        if url.startswith(graph.URL):
            return graph.request(self.cloud, method, url, body)
        if not (
            parts := re.fullmatch(r"(/subscriptions/.+)/secrets(?:/([-0-9a-zA-Z]{1,127}))?\?api-version=[-\d]+", url)
        ):
            raise Fault("the stub knows no such address")
        prefix = container_apps.find(self.cloud.resources, VAULT, "id", parts[1])["properties"]["vaultUri"] + "secrets/"
        if method == "put":
            # Azure gives each write a new version. Here equal values share one, so that two runs can be compared.
            version = f"{prefix}{parts[2]}/{guid(dig(body, 'properties.value'))}"
            self.cloud.secrets.pop(version, None)
            self.cloud.secrets[version] = body["properties"]["value"]
        else:
            require(method == "get", "the stub knows no such method")
        latest = {version.split("/")[-2]: version for version in self.cloud.secrets}
        shown = {name: {"name": name, "properties": {"secretUriWithVersion": it}} for name, it in latest.items()}
        if parts[2] and parts[2] not in shown:
            raise AzureError("(ResourceNotFound) The specified resource does not exist.")
        return shown[parts[2]] if parts[2] else {"value": list(shown.values())}
