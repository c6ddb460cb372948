"""The syntax of conditions, forbidden rules and settings, in R and in PCS. Text becomes a tree; nothing is run."""

import re
from collections.abc import Iterator
from typing import NamedTuple

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_BINDING = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_BINDING |= {"%in%": 7, "%%": 7, "%/%": 7, ":": 8, "^": 10}
_PREFIX_BINDING = {"!": 3, "-": 9, "+": 9}
_DEEPEST = 200
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'", " ": " "}
_R_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|\#.*)
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?
    | (?P<word>[^\W\d_][\w.]*|\.[\w.]*|`[\w.]+`)
    | (?P<text>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')
    | (?P<sign><-|&&|\|\||[<>=!]=|%\w*/?%|.|\n)""",
    re.VERBOSE,
)
_PCS_TOKEN = re.compile(r"\{[^{}]*\}|&&|\|\||[<>=!]=|[^\s<>=!(),&|{}]+|\S")
_PCS_SIGNS = {"=": "==", ",": "&", "&&": "&", "and": "&", "||": "|", "or": "|", "in": "%in%"}


class Node(NamedTuple):
    """A `word`, a `text` or a `number`, as written; or a `call` of the function or operator `text`."""

    kind: str
    text: str
    parts: tuple["Node", ...] = ()


class LineError(Exception):
    """What is wrong with one line of a file. Its reader adds the place."""


def r_statements(text: str) -> Iterator[tuple[int, list[Node]]]:
    """The tokens of each statement, with its first line. One goes on after an operator, and inside brackets."""
    tokens: list[Node] = []
    line = first = 1
    depth = 0
    for match in _R_TOKEN.finditer(text + "\n"):
        kind = match.lastgroup or ""
        written = match[kind]
        if kind == "sign" and written in "\n;":
            is_open = depth > 0 or (tokens and tokens[-1].kind == "sign" and tokens[-1].text not in ")}")
            if tokens and not is_open:
                yield first, tokens
                tokens = []
            line += written == "\n"
        elif kind != "skip":
            first = first if tokens else line
            depth += (written in ("(", "{")) - (written in (")", "}"))
            tokens.append(Node(kind, {"&&": "&", "||": "|"}.get(written, written.strip("`"))))
    if tokens:
        yield first, tokens


def parse_r(text: str) -> Node:
    """One expression in R."""
    statements = [tokens for _, tokens in r_statements(text)]
    if len(statements) != 1:
        raise LineError("expected one expression")
    return parse(statements[0])


def parse_pcs(text: str) -> Node:
    """A condition or a forbidden clause of either PCS dialect, whose names and values may hold almost any sign."""
    tokens: list[Node] = []
    for written in _PCS_TOKEN.findall(text):
        wants_operand = not tokens or (tokens[-1].kind == "sign" and tokens[-1].text != ")")
        if written.startswith("{") and written.endswith("}"):
            tokens.append(Node("call", "c", tuple(Node("word", value.strip()) for value in written[1:-1].split(","))))
        elif wants_operand and written[0] not in "<>=!(),&|{}":
            tokens.append(Node("word", written))
        else:
            tokens.append(Node("sign", _PCS_SIGNS.get(written, written)))
    return parse(tokens)


def parse(tokens: list[Node]) -> Node:
    """The tree of all these tokens, by R's precedence."""
    rest = tokens[::-1]
    tree = _expression(rest, 0, 0)
    if rest:
        raise LineError(f"{rest[-1].text!r} is not expected here")
    return tree


def _expression(rest: list[Node], binding: int, depth: int) -> Node:
    if depth > _DEEPEST:
        raise LineError("the expression is nested too deeply")
    left = _operand(rest, depth + 1)
    while rest and rest[-1].kind == "sign" and _BINDING.get(rest[-1].text, 0) > binding:
        sign = rest.pop().text
        depth = depth + 1
        left = Node("call", sign, (left, _expression(rest, _BINDING[sign] - (sign == "^"), depth)))
        if sign in COMPARISONS and any(rest[-1:] == [Node("sign", other)] for other in COMPARISONS):
            raise LineError("comparisons cannot be chained; join them with &&")
    return left


def _operand(rest: list[Node], depth: int) -> Node:
    if not rest:
        raise LineError("the expression ends too early")
    token = rest.pop()
    if token.kind == "word" and _takes(rest, "("):
        parts = [] if rest[-1:] == [Node("sign", ")")] else [_expression(rest, 0, depth)]
        while _takes(rest, ","):
            parts.append(_expression(rest, 0, depth))
        return _closed(rest, Node("call", token.text, tuple(parts)))
    if token.kind == "text":
        return Node("text", re.sub(r"\\(.)", _unescaped, token.text[1:-1]))
    if token.kind != "sign":
        return token
    if token.text == "(":
        return _closed(rest, _expression(rest, 0, depth))
    if token.text in _PREFIX_BINDING:
        return Node("call", token.text, (_expression(rest, _PREFIX_BINDING[token.text], depth),))
    raise LineError(f"{token.text!r} is not expected here")


def _takes(rest: list[Node], sign: str) -> bool:
    return rest[-1:] == [Node("sign", sign)] and bool(rest.pop())


def _closed(rest: list[Node], inside: Node) -> Node:
    if not _takes(rest, ")"):
        raise LineError(f"expected ')' before {rest[-1].text!r}" if rest else "a bracket is never closed")
    return inside


def _unescaped(match: re.Match[str]) -> str:
    if match[1] not in _ESCAPES:
        raise LineError(f"the escape {match[0]} is not read; write paths with /")
    return _ESCAPES[match[1]]
