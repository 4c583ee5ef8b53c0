"""Runs the steps that `pimento init` prints, to record their calls of `az` for the real parser."""

import subprocess
from itertools import product

import container
import shell
from call import Call
from checkout import Checkout
from cloud import SUBSCRIPTION, TENANT
from common import AzureError, guid, require

ADDRESS: list[str] = ["--public-url", "pimento.contoso.example"]
CREDENTIALS: list[list[str]] = [
    ["--credential", "secret"],
    ["--credential", "certificate"],
    ["--credential", "managed_identity", "--managed-identity-client-id", guid("identity")],
]
EXTRAS: list[list[str]] = [
    ["--discord-guild-id", "200000000000000001", "--no-activity"],
    [*ADDRESS, "--teams-app-id", guid("bot"), "--client-id", guid("app"), "--cloud", "us-gov"],
    [*ADDRESS, "--slack-team-id", "T0100000001", "--role", "Contributor"]
    + ["--scope", f"/subscriptions/{SUBSCRIPTION}/resourceGroups/web"],
]
VARIANTS: list[list[str]] = [
    *(credential + extra for credential, extra in product(CREDENTIALS, EXTRAS)),
    ["--credential", "managed_identity", "--cloud", "china"],
    ["--deploy-azure", "--teams"],
]


def answer(call: Call) -> str:
    # This asks whether the service principal exists. Saying no brings out the call that creates it.
    if call.command == "ad sp show" and "--query" not in call.options:
        raise AzureError("it does not exist")
    return guid("any answer") + "\n"


def printed_steps(checkout: Checkout) -> None:
    # The steps end by starting the bot, or by running deploy.sh.
    for program in (checkout.root / "bin/pimento", checkout.folder / "deploy.sh"):
        program.write_text("#!/bin/sh\n")
        program.chmod(0o755)
    for variant in VARIANTS:
        (checkout.root / "pimento.toml").unlink(missing_ok=True)
        command = [str(container.program()), "init", "--tenant-id", TENANT, "--role", "UserAdmin", *variant]
        done = subprocess.run(command, cwd=checkout.root, env={}, input="", capture_output=True, text=True)
        require(done.returncode == 0, f"init {variant} fails: {done.stderr}")
        run = shell.run(["bash", "-ec", done.stdout], checkout.root, {"IDENTITY": guid("host")}, "", answer)
        require(run.status == 0, f"the steps of init {variant} fail: {run.output}")
        require(run.calls or "--deploy-azure" in variant, f"the steps of init {variant} never call az")
        checkout.calls += run.calls
