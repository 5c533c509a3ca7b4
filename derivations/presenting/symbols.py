"""Names as LaTeX: Greek letters, subscripts, and words that stay words."""

import re
import unicodedata
from collections.abc import Mapping

from derivations.stating.parameters import LawParameter, Parameter

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega varepsilon vartheta varphi varrho varsigma"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {name: f"\\{name}" for name in f"{_SMALL} {_CAPITAL}".split()} | {"lam": r"\lambda"}
_SIGNS = {
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
    "|": r"\vert ",
    "<": r"{<}",
    '"': "''",
    "`": "'",
    **{sign: f"\\{sign}" for sign in "#$%&{}"},
}
_IN_ARGUMENTS = _SIGNS | {"|": r"\mid ", "**": r"\wedge ", "*": r"\,", "_": r"\,", "\n": " "}
_STATISTICS = {"mean": "E", "variance": "Var"}


def greek(letter: str) -> str | None:
    """The command for a Greek letter, given by name or as itself, if LaTeX has one."""
    if len(letter) == 1 and (name := unicodedata.name(letter, "")).startswith(("GREEK", "MICRO")):
        word = {"LAMDA": "LAMBDA", "SIGN": "MU"}.get(name.split()[-1], name.split()[-1])
        letter = word.title() if "CAPITAL" in name else word.lower()
    return _GREEK.get(letter)


class Symbols:
    """The LaTeX of each name in one model. No two parameters come out alike."""

    def __init__(self, parameters: Mapping[str, Parameter | LawParameter]) -> None:
        self._chosen = {
            name: each.latex
            for name, each in parameters.items()
            if isinstance(each, Parameter) and each.latex
        }
        laws = [each.law for each in parameters.values() if isinstance(each, LawParameter)]
        means = [law.mean_name for law in laws if law.mean_name]
        taken = set(self._chosen.values())
        for name in dict.fromkeys([*means, *parameters]):
            if name not in self._chosen:
                literal = r"\mathtt{" + name.replace("_", r"\_") + "}"
                self._chosen[name] = literal if self(name) in taken else self(name)
                taken.add(self._chosen[name])

    def __call__(self, name: str) -> str:
        if name in self._chosen:
            return self._chosen[name]
        if match := re.fullmatch(r"(\w+)\.(mean|variance)", name):
            return rf"\mathrm{{{_STATISTICS[match[2]]}}}[{words(match[1])}]"
        if match := re.fullmatch(r"(\w.*?)('*)\((.*)\)", name):
            return f"{self(match[1])}{match[2]}({self._arguments(match[3])})"
        if re.fullmatch(r"\w*[^_]_", name):
            # The engine adds an underscore to a name that the model has taken.
            return rf"\hat{{{self(name[:-1])}}}"
        return _subscripted(name)

    def _arguments(self, text: str) -> str:
        """The inside of a name such as p(capacity - 1,s) or U(beta1)."""

        def part(match: re.Match[str]) -> str:
            word = match[0]
            if word[0].isalpha():
                return self(word)
            return _IN_ARGUMENTS.get(word, word)

        return re.sub(r"[^\W\d_]\w*|\*\*|.", part, text, flags=re.DOTALL)


def words(text: str) -> str:
    """Any text, to stand inside a formula in LaTeX and in MathJax alike."""
    parts = re.findall(r"[\w ]+|.", re.sub(r"[_\s]", " ", text))
    return "".join(
        rf"\text{{{part}}}" if part[0].isalnum() or part[0] == " " else _SIGNS.get(part, part)
        for part in parts
    )


def _subscripted(name: str) -> str:
    match = re.fullmatch(r"([^\W\d_]+)(?:_?(\d.*)|_(.+))?", name)
    if not match or not (len(match[1]) == 1 or greek(match[1])):
        return words(name)
    head, subscript = _letter(match[1]), match[2] or match[3]
    if not subscript:
        return head
    # In d_0_content_a the numbers are indices, and the rest is one result's name.
    numbers, rest = re.fullmatch(r"((?:\d+(?:_|$))*)(.*)", subscript).groups()  # type: ignore[union-attr]
    parts = [*filter(None, numbers.split("_")), *filter(None, rest.split(","))]
    return f"{head}_{{{','.join(map(_letter, parts))}}}"


def _letter(text: str) -> str:
    if text.isascii() and (text.isdigit() or (len(text) == 1 and text.isalpha())):
        return text
    return greek(text) or words(text)
