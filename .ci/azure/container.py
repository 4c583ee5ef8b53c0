"""Runs the real pimento with exactly the variables and files that a Container App gives its container."""

import os
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from common import ROOT, Object, dig, require

DOCTOR_SAYS: str = "doctor found nothing wrong"
# Only commands that stay offline reach the real program.
PIMENTO: str = f"""#!/bin/sh
case $1 in
    check | azure-needs | teams-package) exec "$PROGRAM" "$@" ;;
    doctor)
        case $PIMENTO_DISCORD__TOKEN in *revoked*) echo "the bot token is not accepted"; exit 1 ;; esac
        echo "{DOCTOR_SAYS}" ;;
    *) echo "the checks do not run pimento $1" >&2; exit 127 ;;
esac
"""


class Container(NamedTuple):
    variables: tuple[tuple[str, str], ...]
    # Contents, by absolute path.
    files: tuple[tuple[str, str], ...]


def program() -> Path:
    return Path(os.environ["PIMENTO_PROGRAM"]).resolve()


def image_variables() -> dict[str, str]:
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").rpartition("\nFROM ")[2].splitlines()
    return {
        name: value for line in lines if line.startswith("ENV ") for name, value in re.findall(r"(\w+)=(\S+)", line)
    }


def assemble(template: Object, secrets: dict[str, str]) -> Container:
    """`template` is the app's `properties.template`, and `secrets` has the value of each of the app's secrets."""

    def secret(name: str) -> str:
        require(name in secrets, f"the app has no secret {name}")
        return secrets[name]

    [container] = template["containers"]
    names = [it["name"] for it in container.get("env", [])]
    require(len(names) == len(set(names)), f"a variable is given twice: {names}")
    variables = image_variables() | {
        "IDENTITY_ENDPOINT": "http://localhost:42356/msi/token",
        "IDENTITY_HEADER": "made-up",
    }
    for it in container.get("env", []):
        variables[it["name"]] = secret(it["secretRef"]) if "secretRef" in it else it["value"]
    volumes = {it["name"]: it for it in template.get("volumes", [])}
    files: dict[str, str] = {}
    for mount in container.get("volumeMounts", []):
        volume = volumes.get(mount["volumeName"])
        require(dig(volume, "storageType") == "Secret", f"there is no secret volume {mount['volumeName']}")
        files |= {f"{mount['mountPath']}/{it['path']}": secret(it["secretRef"]) for it in dig(volume, "secrets")}
    return Container(tuple(variables.items()), tuple(files.items()))


@cache
def run(container: Container, command: tuple[str, ...]) -> tuple[int, str]:
    """Returns the exit status and the output. A temporary folder stands for the container's root."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for path, text in (*container.files, ("/bin/pimento", PIMENTO)):
            file = root / path.lstrip("/")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
        (root / "bin/pimento").chmod(0o755)
        variables = {name: folder + value if value.startswith("/") else value for name, value in container.variables}
        path = f"{root}/bin:{Path(__file__).resolve().parent}/bin:/usr/bin:/bin"
        done = subprocess.run(
            command,
            cwd=root,
            env=variables | {"PATH": path, "PROGRAM": str(program()), "TMPDIR": folder},
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=90,
        )
    return done.returncode, done.stdout
