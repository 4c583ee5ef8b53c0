"""Parses the expressions of an ARM template, such as `[concat(parameters('name'), '-db')]`."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias, TypeGuard

from common import Fault, Json, require

TOKEN: re.Pattern[str] = re.compile(r"'(?:[^']|'')*'|-?\d+|[A-Za-z_$][\w$]*|\S")


class Call(NamedTuple):
    # In lower case, since ARM ignores the case of names.
    function: str
    arguments: tuple["Expression", ...]


class Index(NamedTuple):
    """Both `target.key` and `target[key]`."""

    target: "Expression"
    key: "Expression"


Expression: TypeAlias = Call | Index | str | int


def is_expression(value: Json) -> TypeGuard[str]:
    return isinstance(value, str) and value.startswith("[") and value.endswith("]") and not value.startswith("[[")


@cache
def parse(text: str) -> Expression:
    tokens = TOKEN.findall(text[1:-1])[::-1]

    def take() -> str:
        require(tokens, f"the expression ends too soon: {text}")
        return str(tokens.pop())

    def skip(token: str) -> bool:
        return tokens[-1:] == [token] and bool(tokens.pop())

    def expect(token: str) -> None:
        require(skip(token), f"expected {token} in the expression {text}")

    def expression() -> Expression:
        token = take()
        if token.startswith("'") and len(token) > 1:
            return token[1:-1].replace("''", "'")
        if re.fullmatch(r"-?\d+", token):
            return int(token)
        expect("(")
        arguments: list[Expression] = []
        while not skip(")"):
            if arguments:
                expect(",")
            arguments.append(expression())
        node: Expression = Call(token.lower(), tuple(arguments))
        while True:
            if skip("."):
                node = Index(node, take())
            elif skip("["):
                node = Index(node, expression())
                expect("]")
            else:
                return node

    parsed = expression()
    if tokens:
        raise Fault(f"unexpected {tokens[-1]} in the expression {text}")
    return parsed


def calls(value: Json) -> Iterator[Call]:
    """Every call in a part of a template, in both branches of each `if`."""

    def within(node: Expression) -> Iterator[Call]:
        if isinstance(node, Call):
            yield node
            for argument in node.arguments:
                yield from within(argument)
        elif isinstance(node, Index):
            yield from within(node.target)
            yield from within(node.key)

    if is_expression(value):
        yield from within(parse(value))
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from calls(item)
