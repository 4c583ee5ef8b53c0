"""deploy.sh when Azure fails: it stops and says so, and the same command then finishes the job."""

from copy import deepcopy

from call import Call
from checkout import Checkout, Interfere
from cloud import Cloud
from common import AzureError, require
from scenarios import TEAMS_AND_DISCORD as SCENARIO
from script_checks import deployed, require_deployed
from stub import Stub, is_write

ERROR: str = "(MadeUpFailure) Azure is having a bad day."


def action(call: Call) -> tuple[str, ...]:
    """What a call and its retries have in common."""
    return call.command, call.get("--method"), call.get("--url"), call.get("--name")


def failing_from(position: int) -> Interfere:
    """Fails the call at that position, and every later one that does the same."""
    seen: list[tuple[str, ...]] = []

    def interfere(call: Call, stub: Stub) -> str:
        seen.append(action(call))
        if len(seen) > position:
            if seen[-1] == seen[position]:
                raise AzureError(ERROR)
            require(not is_write(call) or call.command == "containerapp delete", "the script goes on after a failure")
        return stub.answer(call)

    return interfere


def each_call_fails(checkout: Checkout, share: int = 0, shares: int = 1) -> None:
    """Takes one of several equal shares of the calls, so that processes can divide the work."""
    finished = deployed(checkout, SCENARIO)
    calls = list(checkout.calls)
    resumed: list[Cloud] = []
    for position in range(len(calls) * share // shares, len(calls) * (share + 1) // shares):
        cloud, where = Cloud(), f"after a failure of {calls[position]}"
        run = checkout.deploy(cloud, SCENARIO, interfere=failing_from(position))
        require(run.status != 0, f"the script reports success {where}")
        is_clear = ERROR in run.output and run.output.splitlines()[-1].startswith("deploy.sh: ")
        require(is_clear, f"the message is not clear {where}:\n{run.output[-600:]}")
        # A failed read leaves the same state as the failure before it.
        if cloud not in resumed:
            resumed.append(deepcopy(cloud))
            require_deployed(cloud, SCENARIO, checkout.deploy(cloud, SCENARIO))
            require(cloud == finished, f"a second run ends in another state {where}")


def lost_answers(checkout: Checkout) -> None:
    """Each kind of write takes effect, and then fails the first time. Nothing may be made twice."""
    finished, cloud = deployed(checkout, SCENARIO), Cloud()
    lost: set[tuple[str, ...]] = set()

    def lose(call: Call, stub: Stub) -> str:
        answer = stub.answer(call)
        if is_write(call) and action(call) not in lost:
            lost.add(action(call))
            raise AzureError(ERROR)
        return answer

    while True:
        before, run = len(lost), checkout.deploy(cloud, SCENARIO, interfere=lose)
        if run.status == 0 or len(lost) == before:
            break
    require_deployed(cloud, SCENARIO, run)
    require(cloud == finished, "lost answers lead to another state")


def known_races_are_retried(checkout: Checkout) -> None:
    """New objects take time to spread through Entra, a new server is busy, and a new container has no log yet."""
    cloud, tries = Cloud(), list[tuple[str, ...]]()

    def race(call: Call, stub: Stub) -> str:
        tries.append(action(call))
        races = call.get("--method") == "post" or call.command in ("ad sp create", "containerapp logs show")
        if (races or call.get("--name") == "pimento-database") and tries.count(action(call)) <= 2:
            raise AzureError(ERROR)
        return stub.answer(call)

    require_deployed(cloud, SCENARIO, checkout.deploy(cloud, SCENARIO, interfere=race))
