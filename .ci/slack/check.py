"""Checks Slack messages and views with Slack's own SDK.

The argument names a JSON file with a list of bodies. Prints a JSON list with one entry for each: its fault, or null.
"""

import json
import sys
from pathlib import Path
from typing import Any

from slack_sdk.errors import SlackObjectFormationError
from slack_sdk.models.blocks import Block
from slack_sdk.models.views import View


def fault_of(body: dict[str, Any]) -> str | None:
    """The SDK drops what it does not know, so each part must also come back from it unchanged."""
    try:
        for block in body["blocks"]:
            parsed = Block.parse(block)
            if parsed is None:
                return f"unknown block type: {block.get('type')}"
            if parsed.to_dict() != block:
                return f"the SDK reads a block as {parsed.to_dict()}"
        # Only a view has a type.
        if "type" in body and (view := View(**body).to_dict()) != body:
            return f"the SDK reads the view as {view}"
    except (SlackObjectFormationError, TypeError) as error:
        return str(error)
    return None


def main() -> None:
    bodies: list[dict[str, Any]] = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    json.dump([fault_of(body) for body in bodies], sys.stdout)


if __name__ == "__main__":
    main()
