"""What deploy.sh must do. The stub checks the order of things and runs `pimento check` whenever the bot starts."""

import subprocess
import zipfile
from copy import deepcopy

from call import Call
from checkout import Checkout
from cloud import APP, BOT, TENANT, Cloud
from common import dig, guid, require
from container import DOCTOR_SAYS
from container_apps import bot, graph_principal
from scenarios import SLACK, TEAMS, TEAMS_AND_DISCORD, Scenario
from shell import Run
from stub import INHERITED_OWNER, Stub, is_write


def require_deployed(cloud: Cloud, scenario: Scenario, run: Run) -> None:
    require(run.status == 0, f"the script failed:\n{run.output[-1000:]}")
    require(run.output.rstrip().endswith(DOCTOR_SAYS), "the script does not end with doctor")
    require(len(cloud.apps) == len(cloud.of_type(APP)) == 1, "there is not exactly one registration and one app")
    held = cloud.graph_roles(graph_principal(cloud))
    require(held == scenario.application, f"wrong application permissions: {held ^ scenario.application}")
    require(len(cloud.app_role_assignments) == len(held), "another identity has Graph permissions")
    consented = cloud.delegated_permissions()
    require(consented == scenario.delegated, f"wrong delegated permissions: {consented ^ scenario.delegated}")
    asked = {(it["type"], it["id"]) for api in cloud.apps[0]["requiredResourceAccess"] for it in api["resourceAccess"]}
    require(asked == {("Scope", guid("Scope", it)) for it in consented}, "the registration asks for other permissions")
    given = [it.get("value") for it in dig(bot(cloud), "properties.configuration.secrets")]
    require(scenario.settings in given, "the bot did not get the settings as they were written")
    require(set(scenario.tokens.values()) <= set(cloud.secrets.values()), "a token is not in the vault as it was given")
    if "[teams]" in scenario.settings:
        variables = {it["name"]: it.get("value") for it in cloud.revisions[-1]["containers"][0]["env"]}
        wanted = [(variables["PIMENTO_TEAMS__APP_ID"], variables["PIMENTO_SERVER__PUBLIC_URL"] + "/api/messages")]
        bots = [(it["properties"]["msaAppId"], it["properties"]["endpoint"]) for it in cloud.of_type(BOT)]
        require(bots == wanted and cloud.of_type(f"{BOT}/channels"), "the Azure Bot does not connect Teams to the app")


def deployed(checkout: Checkout, scenario: Scenario, *options: str) -> Cloud:
    cloud = Cloud()
    require_deployed(cloud, scenario, checkout.deploy(cloud, scenario, *options))
    return cloud


def shellcheck(checkout: Checkout) -> None:
    command = ["shellcheck", "--external-sources", "--check-sourced", "deploy.sh"]
    done = subprocess.run(command, cwd=checkout.folder, capture_output=True, text=True)
    require(done.returncode == 0, f"shellcheck: {done.stdout}{done.stderr}")


def first_run(checkout: Checkout) -> None:
    cloud = deployed(checkout, TEAMS_AND_DISCORD)
    with zipfile.ZipFile(checkout.root / "pimento-teams.zip") as package:
        bot_id = cloud.of_type(BOT)[0]["properties"]["msaAppId"]
        require(bot_id in package.read("manifest.json").decode(), "the Teams package is for another bot")


def second_run_changes_nothing(checkout: Checkout) -> None:
    cloud = deployed(checkout, TEAMS_AND_DISCORD)
    before = deepcopy(cloud)
    run = checkout.deploy(cloud, TEAMS_AND_DISCORD._replace(tokens={}), "--yes", typed="")
    require_deployed(cloud, TEAMS_AND_DISCORD, run)
    require(cloud == before, "the second run changed something")
    for call in run.calls:
        repeated = call.command in ("acr build", "ad app create") or call.get("--method") in ("post", "put", "delete")
        require(not repeated, f"the second run repeats {call}")


def updates(checkout: Checkout) -> None:
    """Each kind of change makes one new revision, and the old one keeps its permissions until then."""
    cloud, current = deployed(checkout, TEAMS), TEAMS

    def update(what: str, scenario: Scenario, *options: str) -> None:
        nonlocal current
        revisions = len(cloud.revisions)

        def watch(call: Call, stub: Stub) -> str:
            kept = current.application <= cloud.graph_roles(graph_principal(cloud))
            kept &= current.delegated <= cloud.delegated_permissions()
            require(kept or len(cloud.revisions) > revisions, "the running revision lost a permission")
            return stub.answer(call)

        require_deployed(cloud, scenario, checkout.deploy(cloud, scenario, *options, interfere=watch))
        require(len(cloud.revisions) == revisions + 1, f"{what} did not make one new revision")
        current = scenario

    update("a changed setting", TEAMS._replace(settings=TEAMS.settings + 'max = "1h"\n'))
    update("another chat, with other roles", SLACK)
    update(
        "a new token", SLACK._replace(tokens=SLACK.tokens | {"PIMENTO_SLACK__BOT_TOKEN": "xoxb-another-made-up-token"})
    )
    (checkout.root / "src/main.rs").write_text("// The second release.\n")
    update("a new release", current)
    update("a given image", TEAMS, "--image", "registry.contoso.example/pimento:3")


def declining_changes_nothing(checkout: Checkout) -> None:
    checkout.install_pimento()
    for typed in ("n\n", "\n", "", "yes please no\n"):
        run = checkout.deploy(Cloud(), TEAMS, typed=typed)
        require(run.status != 0 and not any(map(is_write, run.calls)), f"the answer {typed!r} did not stop the script")
        for words in (INHERITED_OWNER, "global administrator", *TEAMS.application):
            require(words.lower() in run.output.lower(), f"the plan does not mention {words}")


def mistakes_stop_before_any_grant(checkout: Checkout) -> None:
    mistakes = {
        "PIMENTO_SLACK__BOT_TOKEN": SLACK._replace(tokens={"PIMENTO_SLACK__APP_TOKEN": "xapp-made-up-app-token"}),
        "not accepted": TEAMS_AND_DISCORD._replace(tokens={"PIMENTO_DISCORD__TOKEN": "made-up-revoked-token"}),
        "peer_address": TEAMS._replace(settings=TEAMS.settings + '[server]\npeer_address = "10.0.0.1:8080"\n'),
        "nobody could reach": TEAMS._replace(settings=TEAMS.settings.replace("[teams]\n", "")),
        "holds a secret": TEAMS._replace(settings=TEAMS.settings.replace("[teams]", '[teams]\nclient_secret = "x"')),
        "colour": TEAMS._replace(settings=TEAMS.settings + 'colour = "red"\n'),
        "tenant_id": TEAMS._replace(settings=TEAMS.settings.replace(TENANT, guid("another tenant"))),
    }
    for cause, scenario in mistakes.items():
        cloud = Cloud()
        run = checkout.deploy(cloud, scenario)
        last_step = run.output.rpartition("\n== ")[2]
        require(run.status != 0 and cause in last_step, f"the script does not stop and name {cause}:\n{last_step}")
        require(not (cloud.app_role_assignments or cloud.of_type(APP)), f"something is granted or runs despite {cause}")
