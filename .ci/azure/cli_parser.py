"""Passes calls through the real azure-cli as far as the end of parsing, and stops it before anything runs."""

import contextlib
import io
import logging
import os
import re
import sys
from pathlib import Path


class Parsed(BaseException):
    """Stops the CLI. Not an `Exception`, which it would catch."""


def forbid_outside_effects(event: str, _arguments: tuple[object, ...]) -> None:
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto", "subprocess.Popen", "os.system", "os.exec"):
        raise PermissionError(f"azure-cli may only parse here, but tried {event}")


def prepare(home: Path) -> None:
    """Call it once, in a process that does nothing else: the ban on networks and programs cannot be lifted."""
    os.environ.update(
        AZURE_CONFIG_DIR=str(home),
        AZURE_EXTENSION_DIR=str(home / "extensions"),
        AZURE_CORE_COLLECT_TELEMETRY="no",
        AZURE_CORE_SURVEY_MESSAGE="no",
        AZURE_EXTENSION_USE_DYNAMIC_INSTALL="no",
        AZURE_LOGGING_ENABLE_LOG_FILE="no",
    )
    sys.addaudithook(forbid_outside_effects)


def distinct(calls: set[tuple[str, ...]], home: Path) -> list[list[str]]:
    """The calls, with one file in place of each `@FILE`, which the CLI reads and the script has deleted.

    Temporary folders and random names are replaced too, since they make the same call look new.
    """
    file = home / "argument.json"
    file.write_text("{}")

    def stable(argument: str) -> str:
        return (
            f"@{file}"
            if argument.startswith("@")
            else re.sub(r"^.*/tmp\w{8}\b|(?<=^pimento-)[0-9a-f]{8,}$", "x", argument)
        )

    return [list(it) for it in sorted({tuple(map(stable, call)) for call in calls})]


def refusal(arguments: list[str]) -> str | None:
    """Why the CLI refuses the call, if it does."""
    from azure.cli.core import get_default_cli
    from knack.events import EVENT_INVOKER_POST_PARSE_ARGS

    def stop(_cli: object, **_details: object) -> None:
        raise Parsed

    said = io.StringIO()
    # The CLI keeps the handlers of an earlier call, which write to that call's buffer.
    for name in ("", "cli"):
        logging.getLogger(name).handlers.clear()
    with contextlib.redirect_stderr(said), contextlib.redirect_stdout(said):
        cli = get_default_cli()
        cli.register_event(EVENT_INVOKER_POST_PARSE_ARGS, stop)
        try:
            cli.invoke(arguments)
        except Parsed:
            return None
        except SystemExit:
            pass
    return said.getvalue().strip() or "it did not get to the end of parsing"
