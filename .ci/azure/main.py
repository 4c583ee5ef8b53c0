"""Runs the offline checks of config/azure. Arguments choose checks by a word of their names."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cli_parser
import failure_checks
import init_checks
import planted
import script_checks
import template_checks
from checkout import Checkout
from common import Fault
from specs import Specs

WORKERS: int = min(os.cpu_count() or 1, 4)


class Check(NamedTuple):
    name: str
    run: Callable[[Checkout], None]
    real_jq: bool = False


class Outcome(NamedTuple):
    report: str
    passed: bool
    calls: set[tuple[str, ...]]


def checks(has_specs: bool) -> list[Check]:
    faults = planted.OTHERS + (planted.AGAINST_SPECS if has_specs else [])
    return [
        Check("the template", template_checks.template),
        Check("shellcheck", script_checks.shellcheck),
        Check("a first run", script_checks.first_run, real_jq=True),
        Check("a second run changes nothing", script_checks.second_run_changes_nothing),
        Check("updates", script_checks.updates),
        Check("declining changes nothing", script_checks.declining_changes_nothing, real_jq=True),
        Check("mistakes stop it before any grant", script_checks.mistakes_stop_before_any_grant),
        Check("known races are retried", failure_checks.known_races_are_retried),
        Check("lost answers", failure_checks.lost_answers),
        *(
            Check(
                f"each call fails, part {share + 1}",
                partial(failure_checks.each_call_fails, share=share, shares=WORKERS),
            )
            for share in range(WORKERS)
        ),
        Check("the steps that init prints", init_checks.printed_steps),
        *(Check(f"planted in {it.file}: {it.report}", partial(planted.is_caught, fault=it)) for it in faults),
    ]


def perform(specs: Path | None, check: Check) -> Outcome:
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        checkout = Checkout(Path(folder), Specs(specs) if specs else None)
        if not check.real_jq:
            checkout.use_gojq()
        try:
            check.run(checkout)
        except Fault as fault:
            return Outcome(f"FAILED {check.name}: {fault}", False, set())
    calls = {tuple(call.arguments) for call in checkout.calls}
    return Outcome(f"ok {check.name} ({time.monotonic() - started:.0f} s)", True, calls)


def parse(calls: set[tuple[str, ...]]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        cli_parser.prepare(Path(folder))
        distinct = cli_parser.distinct(calls, Path(folder))
        wrong = [f"azure-cli refuses az {' '.join(it)}: {why}" for it in distinct if (why := cli_parser.refusal(it))]
        wrong += [
            f"azure-cli accepts the planted az {' '.join(it)}" for it in planted.BAD_CALLS if not cli_parser.refusal(it)
        ]
    for problem in wrong:
        print(f"FAILED {problem}")
    if not wrong:
        print(f"ok azure-cli parses {len(distinct)} distinct calls, and refuses {len(planted.BAD_CALLS)} planted ones")
    return not wrong


def main(words: list[str]) -> int:
    specs = Path(os.environ["PIMENTO_SPECS"], "hosting") if os.environ.get("PIMENTO_SPECS") else None
    if not specs:
        print("PIMENTO_SPECS is not set: the template is not checked against Azure's resource types.")
    chosen = [it for it in checks(specs is not None) if not words or any(word in it.name for word in words)]
    if not chosen:
        sys.exit(f"No check is named by {words}.")
    outcomes = []
    with ProcessPoolExecutor(WORKERS) as pool:
        for outcome in pool.map(partial(perform, specs), chosen):
            print(outcome.report, flush=True)
            outcomes.append(outcome)
    calls = {call for outcome in outcomes for call in outcome.calls}
    parsed = not calls or parse(calls)
    return 0 if parsed and all(outcome.passed for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
