"""Reading a parameter's value: a number, an expression or a distribution."""

import difflib
import inspect
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.core.alphabets import greeks

from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.parsing import parse
from derivations.checking.reading.reader import read_expression
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import spelled
from derivations.checking.reading.tokens import Token, tokenize
from derivations.errors import InputError
from derivations.stating.textfiles import read_text
from qnumerics.laws.adopting import LAWS
from qnumerics.laws.composite import Empirical, Mixture, PhaseType
from qnumerics.laws.named import Table

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_USAGES = {
    Table: "Table([p0, p1, ...])",
    Empirical: "Empirical([x1, x2, ...]) or Empirical(file.csv)",
    Mixture: "Mixture([0.3, 0.7], [Exponential(1), Exponential(2)])",
    PhaseType: "PhaseType([1, 0], [[-2, 1], [0, -3]])",
}


def read_value(
    text: str, names: Iterable[str] | Mapping[str, Any] = (), *, new_names: bool = False
) -> Any:
    """'1/4', 'lambda/2', 'Poisson(0.3)' or 'Table([0.4, 0, 0.6])', exactly.

    It may use the `names`, which are symbols unless mapped to something else. With `new_names`,
    it may also bring in symbols of its own, as in 'Bernoulli(p)' or '1/m'.
    Ranges are not checked here.
    """
    if file := re.fullmatch(r"""\s*Empirical\(['"]?(.+\.(?:csv|txt|dat))['"]?\)\s*""", text):
        if not Path(file[1]).is_file():
            raise InputError(f"there is no file {file[1]}")
        return _sample_in(Path(file[1]))
    source, scope = Source(text), Scope()
    for name in names:
        scope.put(name, names[name] if isinstance(names, Mapping) else sp.Symbol(name))
    tokens = [each for each in tokenize(source) if each.kind != "EDGE"]
    for word, following in zip(tokens, [*tokens[1:], None], strict=False) if new_names else ():
        after = following and following.text
        keyword = after == "=" or (after == "(" and word.text.title() in LAWS)
        if word.kind == "WORD" and _is_symbol(word.text) and not (keyword or scope.find(word.text)):
            scope.put(word.text, sp.Symbol(spelled(word.text)))
    if _law(source, tokens, scope) is None:
        return Evaluator(scope)(read_expression(source, scope))
    return _argument(source, tokens, scope)


def _argument(source: Source, tokens: list[Token], scope: Scope) -> Any:
    """A law, a list of arguments, or an expression."""
    if tokens[0].text == "[" and all(each.depth > tokens[0].depth for each in tokens[1:-1]):
        return [_argument(source, x, scope) for x in _arguments(source, tokens[1:-1], tokens[0])]
    if (law := _law(source, tokens, scope)) is None:
        return Evaluator(scope)(parse(source, tokens, scope))
    values, keywords = [], {}
    for argument in _arguments(source, tokens[2:-1], tokens[1]):
        if len(argument) > 2 and argument[1].text == "=":
            keywords[argument[0].text] = _argument(source, argument[2:], scope)
        else:
            values.append(_argument(source, argument, scope))
    if law in (Table, Empirical) and values and not isinstance(values[0], list):
        values = [values]
    try:
        made = law(*values, **keywords)
        if not all(isinstance(each, sp.Expr) for each in made.parameters):
            raise TypeError
    except (TypeError, ValueError) as error:
        problem = f"{error}: " * isinstance(error, ValueError)
        message = f"{problem}write it as {_usage(law)}"
        raise source.error(message, tokens[0].start, tokens[-1].end) from None
    return made


def _sample_in(path: Path) -> Empirical:
    """A file of one number a line, under a heading or not."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    values = []
    for number, line in enumerate(lines, 1):
        if _NUMBER.fullmatch(line):
            values.append(sp.Rational(line))
        elif line and not line.startswith("#") and (values or re.match(r"[-\d]", line)):
            raise InputError(f"{path}, line {number}: expected one number, not {line!r}")
    if not values:
        raise InputError(f"{path} holds no numbers")
    return Empirical(values)


def _is_symbol(text: str) -> bool:
    match = re.fullmatch(r"([A-Za-z]+)(_\w+|\d*)", spelled(text))
    return match is not None and (len(match[1]) == 1 or match[1] in (*greeks, "lam"))


def _usage(law: type) -> str:
    return _USAGES.get(law) or f"{law.__name__}({', '.join(inspect.signature(law).parameters)})"


def _law(source: Source, tokens: list[Token], scope: Scope) -> type | None:
    """The distribution that the text names, if it names one."""
    if not tokens or tokens[0].kind != "WORD":
        return None
    if scope.find(tokens[0].text) and tokens[0].text != "binomial":
        return None
    word, called = tokens[0], len(tokens) > 1 and tokens[1].text == "("
    if _is_symbol(word.text) and not called:
        return None
    laws = {name.lower(): law for name, law in LAWS.items()}
    law = laws.get(word.text.lower().replace("_", ""))
    close = difflib.get_close_matches(word.text.lower(), laws, 1)
    if law is None and len(word.text) > 3 and (close or (called and word.text[0].isupper())):
        hint = f"Did you mean {_usage(laws[close[0]])}?" if close else f"Use {', '.join(LAWS)}."
        raise source.error(f"no distribution is called {word.text!r}. {hint}", word.start, word.end)
    if law and not (called and len(tokens) > 3 and all(x.depth > word.depth for x in tokens[2:-1])):
        raise source.error(f"write it as {_usage(law)}", word.start, tokens[-1].end)
    return law


def _arguments(source: Source, tokens: list[Token], opening: Token) -> list[list[Token]]:
    arguments: list[list[Token]] = [[]]
    for token in tokens:
        if token.kind == "COMMA" and token.depth == tokens[0].depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    if len(arguments) > 1 and not arguments[-1]:
        arguments.pop()
    if not all(arguments):
        raise source.error("an argument is missing", opening.start, opening.end)
    return arguments
