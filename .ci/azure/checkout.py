"""A temporary checkout from which deploy.sh runs against the stub."""

import base64
import shlex
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import container
import shell
from call import Call
from cloud import Cloud
from common import ROOT, require
from scenarios import Scenario
from specs import Specs
from stub import Stub

# Stands between the script and the stub, to make calls fail.
Interfere: TypeAlias = Callable[[Call, Stub], str]


@dataclass
class Checkout:
    root: Path
    specs: Specs | None
    # Every call that a run makes or suggests, for the real parser.
    calls: list[Call] = field(default_factory=list)

    def __post_init__(self) -> None:
        shutil.copytree(ROOT / "config/azure", self.folder)
        for name in ("Dockerfile", "Cargo.toml", "Cargo.lock"):
            shutil.copy(ROOT / name, self.root)
        for name in ("src", "bin"):
            (self.root / name).mkdir()
        (self.root / "src/main.rs").write_text("// The first release.\n")

    @property
    def folder(self) -> Path:
        return self.root / "config/azure"

    def use_gojq(self) -> None:
        """jq 1.6 takes 40 ms to start, and a run starts it about 200 times. Runs that are repeated often use gojq."""
        (self.root / "bin/jq").symlink_to(shutil.which("gojq") or "gojq is not installed")

    def install_pimento(self) -> None:
        (self.root / "bin/pimento").symlink_to(container.program())

    def deploy(
        self, cloud: Cloud, scenario: Scenario, *options: str, typed: str = "y\n", interfere: Interfere | None = None
    ) -> shell.Run:
        (self.root / "pimento.toml").write_text(scenario.settings)
        stub = Stub(cloud, scenario.application, self.specs)

        def require_no_secret(text: str, where: str) -> None:
            for variable, value in scenario.tokens.items():
                # Without the last characters of its base64, which depend on what follows.
                leaked = value in text or base64.b64encode(value.encode()).decode()[:-4] in text
                require(not leaked, f"the secret {variable} is in {where}")

        def answer(call: Call) -> str:
            require_no_secret(" ".join(call.arguments), "an argument")
            return interfere(call, stub) if interfere else stub.answer(call)

        command = ["config/azure/deploy.sh", "--resource-group", "pimento", "--location", "westeurope", *options]
        run = shell.run([*command, "--config", "pimento.toml"], self.root, scenario.tokens, typed, answer)
        suggested = [shlex.split(line)[1:] for line in run.output.splitlines() if line.lstrip().startswith("az ")]
        self.calls += run.calls + [Call(arguments, self.root) for arguments in suggested]
        require_no_secret(run.output, "the output")
        require_no_secret(str(stub.deployments), "a deployment's parameters")
        require(not list(self.root.glob("tmp.*")), "the script left its temporary files")
        return run
