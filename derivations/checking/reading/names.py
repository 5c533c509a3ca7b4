"""Turning words into known names: `zE` is z times E, and E is a function."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import MAX_SUMMANDS, Source
from derivations.checking.reading.spelling import UNIT, key, spelled
from derivations.checking.reading.tokens import Token, tokenize
from derivations.checking.reading.tree import Meaning, Value

_LONGEST_WORD = 80
_OPERATORS = ("E", "Var", "var")
_UNSUPPORTED = re.compile(
    r"\\(sum|prod|int|lim|partial|infty|pm|mp|neq?|begin|sqrt|over|binom)(?![a-zA-Z])"
)


@dataclass(frozen=True)
class Name(Token):
    """A NAME or FUNCTION token, with what it stands for."""

    meaning: Meaning | None = None
    primes: int = 0


def with_expectations(tokens: Sequence[Token]) -> list[Token]:
    """The tokens, with each E[u] or Var[u] made one word."""
    joined: list[Token] = []
    for token in tokens:
        joined.append(token)
        if token.text == "]" and [each.kind for each in joined[-4:-1]] == ["WORD", "OPEN", "WORD"]:
            word, _, inside, _ = joined[-4:]
            if spelled(word.text).endswith(_OPERATORS):
                text = f"{word.text}[{spelled(inside.text)}]"
                joined[-4:] = [replace(word, text=text, end=token.end)]
    return joined


class Resolver:
    """Finds the meaning of each word in a scope, or among a definition's own arguments."""

    def __init__(self, source: Source, scope: Scope, arguments: Sequence[str] = ()) -> None:
        self.source, self.scope, self.arguments = source, scope, set(map(key, arguments))
        self.indices: dict[str, int] = {}
        self.summands = 0

    def resolve(self, tokens: Sequence[Token]) -> Iterator[Token]:
        skip = 0
        for index, token in enumerate(tokens):
            if skip:
                skip -= 1
            elif token.kind == "SUM":
                summand = _summand(token, tokens[index + 1 :])
                yield from self._written_out(token, summand)
                skip = len(summand)
            elif token.kind != "WORD":
                yield token
            elif self._is_bracketed_argument(token):
                yield from self.resolve(tokenize(self.source, token.start, token.end))
            else:
                following = tokens[index + 1 :]
                *factors, last = self._split(self._numbered(token))
                for factor in factors:
                    yield from self._named(factor, ())
                yield from self._named(last, following)
                # Python's content.mean() is the same as content.mean.
                if "." in last.text and [each.text for each in following[:2]] == ["(", ")"]:
                    skip = 2

    def _is_bracketed_argument(self, word: Token) -> bool:
        """Whether E[z] is the pgf E at z, since there is no quantity z to take the mean of."""
        head, _, inside = word.text.rstrip("]").partition("[")
        mean = any(self._known(f"{each}[{inside}]") for each in _OPERATORS)
        pgf = head.endswith("E") and "E" in self.scope.functions
        return bool(inside) and pgf and self._known(inside) and not mean

    def _written_out(self, sign: Token, summand: Sequence[Token]) -> Iterator[Token]:
        """A finite sum, as its terms in brackets."""
        index, low, high = re.findall(r"\b[a-z]\b|\d+", sign.text)
        self.summands += max(int(high) - int(low), 0) + 1
        if self.summands > MAX_SUMMANDS or int(high) < int(low) or not summand:
            reason = f"sums need something to add, and are limited to {MAX_SUMMANDS} terms"
            raise self.source.error(reason, sign.start, sign.end)
        outer = self.indices
        for value in range(int(low), int(high) + 1):
            kind, text = ("OPEN", "(") if value == int(low) else ("SIGN", "+")
            yield Token(kind, text, sign.start, sign.end)
            self.indices = {**outer, index: value}
            yield from self.resolve(summand)
        self.indices = outer
        yield Token("CLOSE", ")", summand[-1].start, summand[-1].end)

    def _numbered(self, word: Token) -> Token:
        """The word with each index of a sum that is in a subscript replaced by its value."""
        for index, value in self.indices.items():
            text = re.sub(rf"(?<=_){index}|(?<=[{{,]){index}(?=[}},])", str(value), word.text)
            if text != word.text and not self._known(word.text) and not self._indexed(word):
                word = replace(word, text=text)
        return word

    def _known(self, text: str) -> bool:
        if text in self.indices or key(text) in self.arguments or self.scope.find(text):
            return True
        return self.scope.find(spelled(text).rstrip("'")) in self.scope.functions

    def _split(self, word: Token) -> list[Token]:
        """The one way to read a word as a product of names."""
        text = word.text
        if self._known(text):
            return [word]
        cuts = [match.start() for match in UNIT.finditer(text.partition("[")[0])] + [len(text)]
        readings: dict[int, list[list[Token]]] = {0: [[]]}
        for end in cuts[1:] if len(text) <= _LONGEST_WORD else ():
            found = []
            for start, earlier in readings.items():
                stop = word.end if end == len(text) else word.start + end
                piece = Token("WORD", text[start:end], word.start + start, stop)
                if earlier and (self._known(piece.text) or self._indexed(piece)):
                    found += [[*each, piece] for each in earlier]
            readings[end] = found[:2]
        ways = readings.get(len(text), [])
        if len(ways) == 1:
            return ways[0]
        if ways:
            one, other = ("*".join(spelled(each.text) for each in way) for way in ways)
            reason = f"this could be {one} or {other}; write the * that you mean"
        elif match := _UNSUPPORTED.match(text):
            reason = f"{match[0]} is not supported here; write the formula in closed form"
        else:
            reason = self.scope.unknown(text[:_LONGEST_WORD])
        raise self.source.error(reason, word.start, word.end)

    def _indexed(self, word: Token) -> tuple[str, int, int] | None:
        """P_{S,n+1} as the function P_S, and the span of its argument."""
        match = re.fullmatch(r"(.+?)_(?:\{(?:(.+?),)?([^,]+)\}|(\w))", word.text)
        name = match and self.scope.find(f"{match[1]}_{match[2]}" if match[2] else match[1])
        if not match or not name or name not in self.scope.sequences:
            return None
        start, end = match.span(3 if match[3] else 4)
        return name, word.start + start, word.start + end

    def _named(self, word: Token, following: Sequence[Token]) -> Iterator[Token]:
        text, span = spelled(word.text), (word.start, word.end)
        if not self._known(word.text) and (indexed := self._indexed(word)):
            meaning = self.scope.functions[indexed[0]]
            yield Name("FUNCTION", meaning.name, *span, meaning=meaning)
            yield Token("OPEN", "(", *span)
            yield from self.resolve(tokenize(self.source, *indexed[1:]))
            yield Token("CLOSE", ")", *span)
            return
        base = text.rstrip("'")
        value = self.scope.values.get(self.scope.find(text) or "")
        function = self.scope.functions.get(self.scope.find(base) or "")
        ahead = [each.text for each in following[:2]]
        named = key(text) in self.arguments or (value and "." not in text and text != "e")
        if named and function and ahead[:1] == ["("] and not _has_comma(following):
            reason = (
                f"{text} is both a value and a function here; rename one, or write {text}*(...)"
            )
            raise self.source.error(reason, *span)
        if text in self.indices:
            number = self.indices[text]
            yield Name("NAME", str(number), *span, meaning=Value(str(number), lambda: number))
        elif key(text) in self.arguments and not (function and ahead[:1] == ["("]):
            yield Name("NAME", text, *span)
        elif value and not (function and ahead[:1] == ["("] and ahead != ["(", ")"]):
            yield Name("NAME", value.name, *span, meaning=value)
        elif function and following and following[0].kind in ("OPEN", "POWER", "MATRIX"):
            primes = len(text) - len(base)
            yield Name("FUNCTION", function.name, *span, meaning=function, primes=primes)
        else:
            reason = f"{base} is a function here, so it needs an argument, as in {text}(1)"
            raise self.source.error(reason, *span)


def _summand(sign: Token, following: Sequence[Token]) -> Sequence[Token]:
    """What a sum sign applies to: the rest of its term."""
    for count, token in enumerate(following):
        ends = token.kind in ("SIGN", "COMMA", "ROW", "COLUMN") and token.depth == sign.depth
        after_operand = count and following[count - 1].kind not in ("POWER", "TIMES", "OVER")
        if token.depth < sign.depth or (ends and after_operand):
            return following[:count]
    return following


def _has_comma(bracket: Sequence[Token]) -> bool:
    inside = takewhile(lambda token: token.depth > bracket[0].depth, bracket[1:])
    return any(token.kind == "COMMA" for token in inside)
