"""One call of `az`: its words and options, and how the CLI would print the answer."""

from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path

import jmespath
from knack.output import format_json, format_table, format_tsv
from knack.util import CommandResultItem

from common import Fault, Json

SHORT: dict[str, str] = {
    "-f": "--file",
    "-g": "--resource-group",
    "-l": "--location",
    "-n": "--name",
    "-o": "--output",
    "-p": "--parameters",
    "-r": "--registry",
    "-t": "--image",
    "-y": "--yes",
    "--uri": "--url",
}
# Any command takes these.
GLOBAL: set[str] = {"--output", "--query", "--only-show-errors"}


@dataclass
class Call:
    arguments: list[str]
    directory: Path
    # What the caller piped in.
    piped: str = ""

    def __str__(self) -> str:
        return " ".join(["az", *self.arguments])[:300]

    @property
    def command(self) -> str:
        return " ".join(takewhile(lambda word: not word.startswith("-"), self.arguments))

    @cached_property
    def options(self) -> dict[str, list[str]]:
        options: dict[str, list[str]] = {}
        values: list[str] = []
        for word in self.arguments:
            if word.startswith("--") and "\n" not in word or word in SHORT:
                name, _, value = word.partition("=")
                values = options.setdefault(SHORT.get(name, name), [])
                values.extend([value] if value else [])
            else:
                values.append(word)
        return options

    def __getitem__(self, option: str) -> str:
        """The option's value. As in the CLI, `@FILE` stands for the file's contents."""
        values = self.options.get(option)
        if not values or not values[0]:
            raise Fault(f"{option} is missing or empty")
        return self.expand(values[0])

    def get(self, option: str, default: str = "") -> str:
        return self[option] if option in self.options else default

    def expand(self, value: str) -> str:
        return self.read(value[1:]) if value.startswith("@") else value

    def read(self, path: str) -> str:
        return self.piped if path == "-" or path.startswith("/dev/") else (self.directory / path).read_text()

    def printed(self, answer: Json) -> str:
        """Through the CLI's own query language and formatters. Bytes are what a command prints by itself."""
        if isinstance(answer, bytes):
            return answer.decode()
        if "--query" in self.options and answer is not None:
            answer = jmespath.search(self["--query"], answer, jmespath.Options(OrderedDict))
        output = self.get("--output", "json")
        if answer is None or output == "none":
            return ""
        result = CommandResultItem(answer, is_query_active="--query" in self.options)
        return str({"json": format_json, "tsv": format_tsv, "table": format_table}[output](result))
