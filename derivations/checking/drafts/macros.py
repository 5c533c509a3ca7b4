"""Expanding a document's own macros. TeX is never run, and the expansion is bounded."""

import re
from typing import NamedTuple

from derivations.checking.reading.source import MAX_FORMULA

_MOST_EXPANSIONS = 2_000
_COMMAND = re.compile(r"\\(?:[A-Za-z]+|.)", re.S)
_DEFINITION = re.compile(
    r"\\(?P<how>(?:re)?newcommand|providecommand|DeclareMathOperator|DeclareRobustCommand|[gex]?def)"
    r"\*?\s*(?:\{\s*(?P<braced>\\[A-Za-z]+)\s*\}|(?P<bare>\\[A-Za-z]+))"
    r"\s*(?:\[\s*(?P<count>\d)\s*\]\s*(?:\[(?P<default>[^\]]*)\])?|(?P<numbered>(?:#\d)+)"
    r"(?P<closer>\\[A-Za-z]+)?)?\s*"
)
_ENVIRONMENT = re.compile(
    r"\\(?:re)?newenvironment\*?\s*\{(?P<name>[\w*]+)\}"
    r"\s*(?:\[\s*(?P<count>\d)\s*\]\s*(?:\[(?P<default>[^\]]*)\])?)?\s*(?=\{)"
)
_EDGE = re.compile(r"\\(?:begin|end)\{[\w*]+\}")
# Within such a definition, an environment may be opened and closed by its own commands.
_BARE_EDGE = re.compile(
    r"\\(end)?(equation|align|eqnarray|gather|multline|displaymath)(?![A-Za-z])"
)
_GROUPS = {r"\begin": "{", r"\end": "}", r"\begingroup": "{", r"\endgroup": "}"}
_LET = re.compile(r"\\let\s*(\\[A-Za-z]+)\s*=?\s*(\\[A-Za-z]+)")
# The reader stops at this, so that what holds it is listed as not checked.
ENDLESS = r"\endless"


class _Macro(NamedTuple):
    body: str
    arity: int = 0
    default: str | None = None
    # The command that ends its last argument, as in \def\beq#1\eeq.
    closer: str | None = None


class Macros:
    """The macros that are defined so far."""

    def __init__(self) -> None:
        self._known = {r"\ensuremath": _Macro("#1", 1), r"\xspace": _Macro("")}
        self._left = _MOST_EXPANSIONS
        # For each open group, the meanings that were replaced within it.
        self._groups: list[dict[str, _Macro]] = [{}]

    def expanded(self, text: str) -> str:
        """The text with its macros put in, and no definitions. Each line keeps its number."""
        parts, position = [], 0
        while match := _COMMAND.search(text, position):
            parts.append(text[position : match.start()])
            self._follow_groups(parts[-1] + _GROUPS.get(match[0], ""))
            edge = _EDGE.match(text, match.start())
            match = edge if edge and edge[0] in self._known else match
            if (end := self._defined(text, match.start())) is not None:
                replacement = ""
            elif match[0] in self._known:
                self._left = _MOST_EXPANSIONS
                try:
                    replacement, end = self._applied(text, match)
                except (RecursionError, OverflowError):
                    replacement, end = ENDLESS, match.end()
            else:
                replacement, end = match[0], match.end()
            lost = text.count("\n", match.start(), end) - replacement.count("\n")
            parts.append(replacement + "\n" * lost)
            position = end
        return "".join([*parts, text[position:]])

    def _follow_groups(self, text: str) -> None:
        for brace in re.findall("[{}]", text):
            if brace == "{":
                self._groups.append({})
            elif len(self._groups) > 1:
                self._known |= self._groups.pop()

    def _defined(self, text: str, start: int) -> int | None:
        """If a definition begins here, note it and give its end."""
        if alias := _LET.match(text, start):
            self._known[alias[1]] = self._known.get(alias[2], _Macro(alias[2]))
            return alias.end()
        if own := _ENVIRONMENT.match(text, start):
            return self._environment(text, own)
        match = _DEFINITION.match(text, start)
        if match is None or text[match.end() : match.end() + 1] != "{":
            return None
        (body, end), name = _argument(text, match.end()), match["braced"] or match["bare"]
        body = rf"\operatorname{{{body}}}" if "Operator" in match["how"] else body
        count = int(match["count"] or len(match["numbered"] or "") // 2)
        if name in self._known and match["how"] not in ("gdef", "xdef"):
            self._groups[-1].setdefault(name, self._known[name])
        if match["how"] != "providecommand" or name not in self._known:
            body = body.replace("\n", " ")
            self._known[name] = _Macro(body, count, match["default"], match["closer"])
        return end

    def _environment(self, text: str, head: re.Match[str]) -> int:
        """Its two edges become macros. Gives the end of the definition."""
        end = head.end()
        for edge, count in ("begin", int(head["count"] or 0)), ("end", 0):
            body, end = _argument(text, end)
            body = _BARE_EDGE.sub(lambda x: rf"\{x[1] or 'begin'}{{{x[2]}}}", body)
            default = head["default"] if count else None
            name = rf"\{edge}{{{head['name']}}}"
            # A standard one that is set in another way still holds mathematics.
            if not _BARE_EDGE.match(f"\\{head['name']}"):
                self._known[name] = _Macro(body.replace("\n", " "), count, default)
        return end

    def _applied(self, text: str, call: re.Match[str]) -> tuple[str, int]:
        macro, end, arguments = self._known[call[0]], call.end(), []
        self._left -= 1
        if macro.default is not None:
            given = re.compile(r"\s*\[([^\]]*)\]").match(text, end)
            arguments, end = ([given[1]], given.end()) if given else ([macro.default], end)
        while len(arguments) < macro.arity:
            is_last = macro.closer and len(arguments) == macro.arity - 1
            closer = is_last and re.compile(rf"\{macro.closer}(?![A-Za-z])").search(text, end)
            argument, end = (
                (text[end : closer.start()], closer.end()) if closer else _argument(text, end)
            )
            arguments.append(_apart(argument))
        body = re.sub(
            r"#([1-9])", lambda x: "".join(arguments[int(x[1]) - 1 : int(x[1])]), macro.body
        )
        parts, position = [], 0
        while (
            self._left > 0
            and len(body) < MAX_FORMULA
            and (inner := _COMMAND.search(body, position))
        ):
            found, stop = (
                self._applied(body, inner) if inner[0] in self._known else (inner[0], inner.end())
            )
            parts += [body[position : inner.start()], found]
            position = stop
        result = "".join([*parts, body[position:]])
        if self._left <= 0 or len(result) >= MAX_FORMULA:
            raise OverflowError
        if call[0] == r"\ensuremath" and "=" in result:
            # In text, this alone marks it as mathematics.
            return rf"\ensuremath{{{result}}}", end
        # After a sub- or superscript, TeX takes a macro's first piece alone; authors mean it all.
        is_script = text[call.start() - 1 : call.start()] in ("^", "_")
        gap = " " * bool(re.fullmatch(r"[\^_]\d", text[max(call.start() - 2, 0) : call.start()]))
        return f"{{{result}}}" if is_script else gap + _apart(result), end


def _apart(text: str) -> str:
    """A command at the end must not run into a letter that follows."""
    return text + " " * bool(re.search(r"\\[A-Za-z]+$", text))


def _argument(text: str, start: int) -> tuple[str, int]:
    """A group without its braces, a command or a character; and where it ends."""
    depth, first = 0, None
    for match in re.compile(r"\\(?:[A-Za-z]+|.)|\S", re.S).finditer(text, start):
        first = first or match
        depth += (match[0] == "{") - (match[0] == "}")
        if depth <= 0:
            return (match[0] if match is first else text[first.end() : match.start()]), match.end()
    return "", start
