"""Turning words into known names: `zE` is z times E, and E is a function."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

from derivations.checking.reading.binders import bound, with_bars_in_front
from derivations.checking.reading.operators import of_random
from derivations.checking.reading.resolving import Name, Resolved
from derivations.checking.reading.rewriting import plain_tokens
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import ORDER, UNIT, is_index, key, spelled
from derivations.checking.reading.tokens import Token, tokenize
from derivations.checking.reading.tree import Meaning, Value

_LONGEST_WORD = 80
_OPERATORS = ("E", "Var", "var")
_UNSUPPORTED = re.compile(
    r"\\(int|oint|partial|infty|pm|mp|begin|sqrt|to|rightarrow|sim)(?![a-zA-Z])"
)
_ABS = Scope().functions["abs"]


class Resolver:
    """Finds the meaning of each word in a scope, or among a definition's own arguments."""

    def __init__(
        self,
        source: Source,
        scope: Scope,
        arguments: Sequence[str] = (),
        value_of: Callable[[list[Token]], Any] = lambda _: None,
    ) -> None:
        self.source, self.scope, self.arguments = source, scope, set(map(key, arguments))
        self.value_of = value_of
        # The indices of sums that are being written out, with their values.
        self.indices: dict[str, int] = {}
        self.summands = 0
        self.in_a_mean = False

    def resolve(self, tokens: Sequence[Token]) -> Iterator[Token]:
        tokens, skip = with_bars_in_front(self.source, tokens), 0
        for index, token in enumerate(tokens):
            if skip:
                skip -= 1
            elif found := self._construct(tokens, index):
                yield from found[0]
                skip = found[1] - 1
            elif token.kind == "OPEN" and token.text == "|":
                yield Name("FUNCTION", "abs", token.start, token.end, meaning=_ABS)
                yield token
            elif token.kind != "WORD":
                yield token
            elif mean := self._expectation(token, tokens[index + 1 : index + 4]):
                yield from self.resolve([mean])
                skip = 3
            elif self._is_bracketed_argument(token):
                yield from self.resolve(tokenize(self.source, token.start, token.end))
            else:
                following = tokens[index + 1 :]
                *factors, last = self.split(self.numbered(token))
                for factor in factors:
                    yield from self._named(factor, ())
                yield from self._named(last, following)
                # Python's content.mean() is the same as content.mean.
                if "." in last.text and [each.text for each in following[:2]] == ["(", ")"]:
                    skip = 2

    def _construct(self, tokens: Sequence[Token], index: int) -> Resolved | None:
        """A notation that the text has bound whole, a sum or the like, or a mean or the like."""
        first = tokens[index]
        for phrase, meaning in self.scope.phrases.items():
            if phrase_of(own := tokens[index : index + len(phrase)]) == phrase:
                return [Name("NAME", meaning.name, first.start, own[-1].end, meaning=meaning)], len(
                    own
                )
        if first.kind not in ("SUM", "FRAC", "WORD"):
            return None
        return bound(self, tokens[index:]) or of_random(self, tokens[index:])

    def _expectation(self, word: Token, following: Sequence[Token]) -> Token | None:
        """E(u) as the word E[u], if that is known and u is no number to take a pgf at."""
        if [each.kind for each in following] != ["OPEN", "WORD", "CLOSE"] or following[
            0
        ].text == "|":
            return None
        inside = spelled(following[1].text)
        operator = next((x for x in _OPERATORS if spelled(word.text).endswith(x)), None)
        if operator is None or not self.knows(f"{operator}[{inside}]"):
            return None
        if self.knows(inside) and operator in self.scope.functions and not _is_operator(word):
            return None
        return replace(word, text=f"{word.text}[{inside}]", end=following[2].end)

    def _is_bracketed_argument(self, word: Token) -> bool:
        """Whether E[z] is the pgf E at z, since there is no quantity z to take the mean of."""
        head, _, inside = word.text.rstrip("]").partition("[")
        mean = any(self.knows(f"{each}[{inside}]") for each in _OPERATORS)
        pgf = head.endswith("E") and "E" in self.scope.functions
        return bool(inside) and pgf and self.knows(inside) and not mean

    def numbered(self, word: Token) -> Token:
        """The word with each index of a sum that is in a subscript replaced by its value."""
        for index, value in self.indices.items():
            places = rf"(?<=_){index}|(?<=[{{,]){index}(?=[}},])|(?<=\^\{{\(){index}(?=\))"
            text = re.sub(places, str(value), word.text)
            is_name = self.knows(word.text) and not ORDER.search(word.text)
            units = (replace(word, text=each) for each in UNIT.findall(word.text))
            if text != word.text and not is_name and not any(map(self.indexed, units)):
                word = replace(word, text=text)
        return word

    def knows(self, text: str) -> bool:
        if text in self.indices or key(text) in self.arguments or self.scope.find(text):
            return True
        if self.in_a_mean and key(text) in self.scope.random:
            return True
        if ORDER.search(text):
            return self.knows(ORDER.sub("", text))
        return self.scope.find(spelled(text).rstrip("'")) in self.scope.functions

    def split(self, word: Token) -> list[Token]:
        """The one way to read a word as a product of names."""
        text = word.text
        if self.knows(text) or self.indexed(word):
            return [word]
        cuts = [match.start() for match in UNIT.finditer(text.partition("[")[0])] + [len(text)]
        readings: dict[int, list[list[Token]]] = {0: [[]]}
        for end in cuts[1:] if len(text) <= _LONGEST_WORD else ():
            found = []
            for start, earlier in readings.items():
                stop = word.end if end == len(text) else word.start + end
                piece = Token("WORD", text[start:end], word.start + start, stop)
                if earlier and (self.knows(piece.text) or self.indexed(piece)):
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
        elif match := re.match(r"\\(?:text\w*|mbox)\s*\{[^{}]*[a-z] +[a-z]", text):
            reason = "this is in words, and only formulas are read"
        else:
            reason = self.scope.unknown(text[:_LONGEST_WORD])
        raise self.source.error(reason, word.start, word.end)

    def indexed(self, word: Token) -> tuple[str, int, int] | None:
        """P_{S,n+1} as the function P_S, and the span of its argument."""
        if (match := subscripted(word.text)) is None or key(word.text) in self.scope.absent:
            return None
        (start, end), stem = (
            match.span(3 if match[3] else 4),
            match[1] + f"_{match[2]}" * bool(match[2]),
        )
        name = self.scope.find(f"{stem}_") or self.scope.find(stem)
        if name is None or name not in self.scope.sequences:
            return None
        # P_loss is a name of its own.
        letters = UNIT.findall(word.text[start:end])
        is_word = re.search(r"[A-Za-z]{2}", re.sub(r"\\[A-Za-z]+", " ", word.text[start:end]))
        if name.endswith("_") and (is_word or not all(map(self._may_count, letters))):
            return None
        return name, word.start + start, word.start + end

    def _may_count(self, letter: str) -> bool:
        meaning = self.scope.values.get(key(letter))
        is_variable = (
            getattr(meaning, "role", "") == "variable" and key(letter) not in self.arguments
        )
        return is_index(letter) or (self.knows(letter) and not is_variable and letter != "e")

    def _named(self, word: Token, following: Sequence[Token]) -> Iterator[Token]:
        text, span = spelled(word.text), (word.start, word.end)
        if not self.knows(word.text) and (indexed := self.indexed(word)):
            meaning = self.scope.functions[indexed[0]]
            yield Name("FUNCTION", meaning.name, *span, meaning=meaning)
            yield Token("OPEN", "(", *span)
            yield from self.resolve(plain_tokens(self.source, *indexed[1:]))
            yield Token("CLOSE", ")", *span)
            return
        if text in self.indices:
            number = self.indices[text]
            yield Name("NAME", str(number), *span, meaning=Value(str(number), lambda: number))
        elif function := self._function(word, following):
            yield function
        else:
            yield self._value(word, following)

    def _function(self, word: Token, following: Sequence[Token]) -> Name | None:
        """The word as a function, if that is how it is used."""
        text, scope, span = spelled(word.text), self.scope, (word.start, word.end)
        base, inside = text.rstrip("'"), _in_brackets(following)
        primes, order = len(text) - len(base), ORDER.search(base)
        if order and order[1].isdigit() and not scope.find(base):
            base, primes = ORDER.sub("", base), primes + int(order[1])
        function = scope.functions.get(scope.find(base) or "")
        value = key(text) in self.arguments or scope.find(text) in scope.values
        if self.in_a_mean and key(text) in scope.random and not inside:
            return None
        several = any(each.kind == "COMMA" for each in inside)
        if function is None and (several or (len(inside) == 1 and self._is_count(inside[0]))):
            function = scope.shadowed.get(key(base))
        elif function and value and inside and not several and "." not in text and text != "e":
            reason = (
                f"{text} is both a value and a function here; rename one, or write {text}*(...)"
            )
            raise self.source.error(reason, *span)
        if function is None or (value and not inside):
            return None
        if not following or following[0].kind not in ("OPEN", "POWER", "MATRIX"):
            reason = f"{base} is a function here, so it needs an argument, as in {text}(1)"
            raise self.source.error(reason, *span)
        role = getattr(function, "role", "")
        if role == "law" and _is_operator(word):
            reason = (
                f"this is an operator, and {base} is a distribution's transform. For a mean "
                f"write content.mean or the like, and for the transform a plain {base}"
            )
            raise self.source.error(reason, *span)
        if role == "result" and any(x.kind == "COMMA" and x.text == "|" for x in inside):
            reason = (
                f"{function.name}(n, j) is a joint probability; divide it for a conditional one"
            )
            raise self.source.error(reason, *span)
        return Name("FUNCTION", function.name, *span, meaning=function, primes=primes)

    def _value(self, word: Token, following: Sequence[Token]) -> Name:
        text, span = spelled(word.text), (word.start, word.end)
        if key(text) in self.arguments:
            return Name("NAME", text, *span)
        if self.in_a_mean and (random := self.scope.random.get(key(text))):
            meaning = Value(text, lambda: random.symbol, random=random)
            return Name("NAME", text, *span, meaning=meaning)
        if (
            text.startswith(("E", "Var"))
            and key(re.sub("^(E|Var)", "", text)) in self.scope.random
            and following[:1]
            and following[0].kind == "POWER"
        ):
            reason = f"is this the mean of a power, or a power of the mean? Write E[{text[1:]}^...]"
            raise self.source.error(reason, *span)
        value, inside = self.scope.values.get(self.scope.find(text) or ""), _in_brackets(following)
        if value is None and (order := ORDER.search(text)):
            power = f"{ORDER.sub('', text)}^{order[1]}"
            reason = f"is this a power or a name? Write {power}, or define it first ({text} := ...)"
            raise self.source.error(reason, *span)
        if value is None:
            raise self.source.error(self.scope.unknown(text), *span)
        if len(inside) == 1 and not following[0].gap and self._is_argument(value, inside[0]):
            call = self.source.text[word.start : following[2].end]
            reason = f"{text} is a number here, not a function. If {call} is a product, write its *"
            raise self.source.error(reason, word.start, following[2].end)
        return Name("NAME", value.name, *span, meaning=value)

    def _is_count(self, token: Token) -> bool:
        return token.text.isdigit() or token.text in self.indices

    def _is_argument(self, value: Meaning, token: Token) -> bool:
        """Whether a lone token in brackets makes the name before it look like a function."""
        if self._is_count(token) or token.kind != "WORD":
            return self._is_count(token)
        inner = self.scope.values.get(self.scope.find(token.text) or "")
        is_variable = key(token.text) in self.arguments or getattr(inner, "role", "") == "variable"
        return is_variable or (inner is not None and getattr(value, "role", "") != "parameter")


def phrase_of(tokens: Sequence[Token]) -> tuple[str, ...]:
    """What two spellings of a notation share."""
    return tuple(key(each.text) if each.kind == "WORD" else each.text for each in tokens)


def subscripted(text: str) -> re.Match[str] | None:
    """A word as its stem, any first subscripts, and its last one in braces or alone."""
    return re.fullmatch(r"(.+?) *_ *(?:\{(?:(.+?),)?([^,]+)\}|(\w))", text)


def _in_brackets(tokens: Sequence[Token]) -> list[Token]:
    """What is directly within the round brackets that the tokens begin with, if they do."""
    if not tokens or tokens[0].text != "(":
        return []
    inside = takewhile(lambda token: token.depth > tokens[0].depth, islice(tokens, 1, None))
    return [token for token in inside if token.depth == tokens[0].depth + 1]


def _is_operator(word: Token) -> bool:
    """Whether a letter is set as expectation and probability are, and as no transform is."""
    return bool(re.search(r"\\(?:mathbb|operatorname)|[𝔸-𝕐ℂℍℕℙℚℝℤ]", word.text))
