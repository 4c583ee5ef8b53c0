#!/usr/bin/env python3
"""Shows that the seeded simulation can fail: plants bugs against each promise and expects each to be caught.

It edits the sources in place and puts them back. Each bug costs one build, and only the seeds up to the one that
catches it.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT: Path = Path(__file__).resolve().parent.parent
MOST_SEEDS: int = 200


class Edit(NamedTuple):
    file: str
    right: str
    wrong: str


class Bug(NamedTuple):
    promise: int
    what: str
    edits: list[Edit]
    # Words that the judge's report must have, where another breach of the same promise would prove nothing.
    report: str = ""


BUGS: list[Bug] = [
    Bug(1, "the role's cap is ignored", [
        Edit("src/access/policy/extent.rs", "(length > needs.max)", "(length > Length::days(9))"),
    ], "over the cap"),
    Bug(1, "eligibility at one scope counts at any", [
        Edit("src/access/policy/extent.rs", ".filter(|e| e.scope.covers(&scope, isolation.is_some()))", ""),
    ], "not eligible at that scope"),
    Bug(1, "in Azure the eligibility's policy is ignored", [
        Edit("src/engine/facts/azure.rs", "Ok(own.and(of_eligibility))", "Ok((own, of_eligibility).0)"),
    ], "against the eligibility's policy"),
    Bug(1, "in Azure the condition is dropped", [
        Edit("src/access/policy/order.rs", "body.condition = terms.condition.clone();", "body.condition = None;"),
    ], "without the eligibility's condition"),
    Bug(1, "in Azure a row below the scope is accepted", [
        Edit("src/access/directory/scope.rs", "(Self::Azure(own), Self::Azure(other)) => own.covers(other),", "(Self::Azure(own), Self::Azure(other)) => own.covers(other) || other.covers(own),"),
    ], "not eligible at that Azure scope"),
    Bug(1, "an approver who asks needs one approval fewer", [
        Edit("src/access/policy/activation.rs", "request.approved_by(person.id)).count()", "request.approved_by(person.id)).count() + usize::from(approvers.len() < facts.approvers.len())"),
    ], "too few approvals"),
    Bug(1, "a tenant-wide eligibility reaches a restricted unit", [
        Edit("src/access/policy/extent.rs", "covers(&scope, isolation.is_some())", "covers(&scope, false)"),
    ], "not eligible at that scope"),
    Bug(1, "a renewed eligibility carries a grant past the approved end", [
        Edit("src/access/policy/extent.rs", "!request.is_scheduled() && latest + HAND_OVER_DELAY < wanted_end", "false"),
    ], "later than the approvers saw"),
    Bug(1, "any proof serves /admin", [
        Edit("src/access/policy/proofs.rs", "Reuse::Roles => !need.for_admin", "Reuse::Roles => true"),
    ], "no MFA that was made for /admin"),
    Bug(1, "a single-use proof is used again", [
        Edit("src/access/policy/proofs.rs", "Reuse::Never => false", "Reuse::Never => true"),
    ], "no MFA from that chat account"),
    Bug(1, "revoked sessions call for no sign-in", [
        Edit("src/access/policy/proofs.rs", "account.has_voided(last)", "account.has_voided(last) && false"),
    ], "since sessions were revoked"),
    Bug(1, "a stopped emergency bars nothing", [
        Edit("src/access/policy/emergency.rs", "|bar| now < bar.until", "|bar| now < bar.until && false"),
    ], "after one that was stopped"),
    Bug(1, "an emergency grant makes an administrator", [
        Edit("src/access/policy/authority.rs", "&& *made_by == Some(Kind::Emergency)", "&& false"),
        Edit("src/access/policy/authority.rs", "targets.contains(&target)", "targets.contains(&target) && false"),
    ], "without an administrator's role"),
    Bug(1, "an administrator's booking survives their revocation", [
        Edit("src/access/policy/admin.rs", "(admin.basis_revoked || is_gone)", "(is_gone && false)"),
    ], "the grant behind it was revoked"),
    Bug(2, "a grant has no end", [
        Edit("src/access/policy/order.rs", "Some(terms.expiry))", "Some(Expiry::Never))"),
    ], "no end"),
    Bug(2, "the watcher ignores a lost eligibility", [
        Edit("src/engine/jobs/watcher/holders.rs", "Ok(true) => Unmet::NotEligible", "Ok(true) if false => Unmet::NotEligible"),
    ], "still held"),
    Bug(2, "a grant outlasts the membership behind it", [
        Edit("src/access/directory/assignment.rs", "self.ends.into_iter().chain(end).min()", "self.ends.or(end.filter(|_| false))"),
    ], "outlasts the eligibility"),
    Bug(3, "a redelivery is run again", [
        Edit("src/engine/commands/dispatch.rs", "key).await?.is_some() {", "key).await?.is_some() && false {"),
    ]),
    Bug(4, "any assignment counts as ours", [
        Edit("src/engine/lifecycle/ending.rs", "Ok(true) => self.remove(", "Ok(_) => self.remove("),
        Edit("src/access/policy/removal.rs", "row.is_of(&grant.schedule)", "row.direct"),
    ]),
    Bug(5, "a lost answer counts as a failure", [
        Edit("src/engine/lifecycle/submit.rs", "Event::Unanswered)", "Event::Failed(crate::access::Failure::TooLate))"),
    ]),
    Bug(6, "a restart forgets live requests", [
        Edit("src/engine/requests/mod.rs", "live.update(request)).await?;", "live.update(request)).await?; live.take_due(Time::MAX_UTC);"),
    ]),
    Bug(7, "their own approval counts from a second linked account", [
        Edit("src/access/policy/approvers.rs", "if self.is_own(voter, from) {", "if false {"),
        Edit("src/access/policy/activation.rs", "request.approved_by(person.id)).count()", "request.approved_by(person.id)).count() + request.approvals().iter().filter(|vote| vote.person.id == request.person().id && vote.chat_user != request.asked_by().user).count()"),
    ], "approved by themselves"),
    Bug(7, "a request outlives the link of its chat account", [
        Edit("src/access/policy/decide.rs", "(facts.own.linked, ", "(true, "),
        Edit("src/engine/commands/links.rs", "request.asked_by().user == *user)", "request.asked_by().user == *user && false)"),
    ], "not asked for by a chat account"),
    Bug(7, "a relinked chat account reviews its own emergency", [
        Edit("src/access/policy/approvers.rs", " || *chat_user == self.asked_by().user", ""),
    ], "from the chat account that asked"),
    Bug(8, "a reason becomes markup", [
        Edit("src/message/card.rs", '.field("Reason", ask.reason.as_ref())', '.field("Reason", ask.reason.as_ref().map(super::strong))'),
    ]),
    Bug(9, "a mention reaches someone who is not in the channel", [
        Edit("src/engine/delivery.rs", "chat.mention_reaches(user, &channel).await", "(chat.mention_reaches(user, &channel).await || true)"),
    ], "waited unheard"),
    Bug(10, "a voided approval gets no audit entry", [
        Edit("src/engine/journal/batch.rs", "for vote in &voided {", "for vote in voided.iter().take(0) {"),
    ], "approvals changed with no entry"),
]


def applies(bug: Bug) -> bool:
    """Whether the text that each edit replaces is in its file exactly once."""
    stale = [edit for edit in bug.edits if not (ROOT / edit.file).is_file() or (ROOT / edit.file).read_text().count(edit.right) != 1]
    for edit in stale:
        print(f"{bug.what}: {edit.file} no longer has one {edit.right!r}; update this script", file=sys.stderr)
    return not stale


@contextmanager
def planted(edits: list[Edit]) -> Iterator[None]:
    sources = {edit.file: (ROOT / edit.file).read_text() for edit in edits}
    try:
        for edit in edits:
            path = ROOT / edit.file
            path.write_text(path.read_text().replace(edit.right, edit.wrong))
        yield
    finally:
        for file, source in sources.items():
            (ROOT / file).write_text(source)


def build() -> str:
    """Builds the simulation, and returns the path of its program."""
    command = ["cargo", "test", "--test", "simulation", "--no-run", "--message-format=json-render-diagnostics"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if run.returncode != 0:
        sys.exit(run.stderr)
    artifacts = [json.loads(line) for line in run.stdout.splitlines()]
    return next(it["executable"] for it in artifacts if it.get("executable") and it["target"]["name"] == "simulation")


def are_caught(bugs: list[Bug]) -> bool:
    """Plants the bugs in one build, and runs seeds until the judge has reported each."""
    with tempfile.TemporaryDirectory() as folder:
        with planted([edit for bug in bugs for edit in bug.edits]):
            # A copy, so that another build cannot replace it between two seeds.
            program = shutil.copy(build(), folder)
        left = list(bugs)
        for seed in range(MOST_SEEDS):
            env = {**os.environ, "PIMENTO_SEEDS": str(seed)}
            run = subprocess.run([program, "the_promises_hold"], cwd=ROOT, env=env, capture_output=True, text=True)
            for bug in [bug for bug in left if re.search(rf"SEEDS={seed}: promise {bug.promise}: .*{re.escape(bug.report)}", run.stdout)]:
                print(f"promise {bug.promise}, {bug.what}: caught by seed {seed}", flush=True)
                left.remove(bug)
            if not left:
                return True
    for bug in left:
        print(f"promise {bug.promise}, {bug.what}: NOT CAUGHT", flush=True)
    return False


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only verify that each edit still applies; build nothing")
    parser.add_argument("--together", action="store_true", help="plant the chosen bugs in one build; one may hide another")
    parser.add_argument("words", nargs="*", help="choose bugs by their promise's number or a word of their description")
    arguments = parser.parse_args()
    chosen = [bug for bug in BUGS if not arguments.words or {str(bug.promise), *bug.what.split()} & set(arguments.words)]
    if not chosen:
        parser.error("no bug has any of those words")
    if not all([applies(bug) for bug in chosen]):
        return False
    builds = [chosen] if arguments.together else [[bug] for bug in chosen]
    return arguments.check or all([are_caught(bugs) for bugs in builds])


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
