"""What the words round a piece of mathematics suggest. They never make a false equation pass."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Literal

_words = partial(re.compile, flags=re.IGNORECASE)
_FILLER = (
    r"(?:\s+(?:all|each|every|any|only|integers?|the|special|cases?|of|levels?|states?|that))*"
)
_END = r"[\s~(:]*$"
SENTENCE_ENDS = re.compile(
    r"(?<!\be\.g)(?<!\bi\.e)(?<!\bcf)(?<!Fig)(?<![Ee]q)[.;?!。](\s|$)"
    r"|\n\s*\n(?!\s*([a-z]|$))|\\item|\\(sub)*section|\n\s*([-*|#]|\d+\.) "
)
PARAGRAPH = re.compile(r"\n\s*\n\s*[A-Z#\\]|\\(sub)*section")
# What only joins two pieces, so that a word before the first, or after the second, serves both.
LISTED = _words(r"[\s,~]*(and)?[\s~]*")
_GOVERNS = _words(
    rf"\b(for|if|when|whenever|provided|case|with|at|where|given|as long as){_FILLER}{_END}"
)
_EXCLUDES = _words(
    r"\b(unless|(except(ing)?|save|but|not|excluding|other than|apart from|aside from)"
    rf"(\s+(for|if|when|at|in))?){_FILLER}{_END}"
)
_BUT_FOR = _words(rf"\bbut(\s+(for|if|when|at|in))?{_FILLER}{_END}")
_SUPPOSES = r"tak(e|ing)|let(ting)?|set(ting)?|put(ting)?|fix(ing)?|choos(e|ing)|consider|us(e|ing)"
_SUPPOSES += r"|suppos(e|ing)|assum(e|ing)"
_CONCLUDES = r"then|so|hence|thus|therefore|whence|gives?|giving|yields?|get|obtain|find|follows"
_MOODS = _words(rf"\b(?:(?P<supposed>{_SUPPOSES})|{_CONCLUDES})\b")
_NAMES = _words(rf"\b(let|define|defining|write|writing|put|set|denote\w*)( by)?{_END}")
_WISHES = _words(r"\b(if|when|suppose|until|want|require\w*|target|achieve|keep)( that)?\s*$")
_GENERAL = _words(
    r"\b(in general|generally|always|otherwise|(all|any|every|other|arbitrary|general) "
    r"(loads?|rates?|values?|parameters?|cases?))\b"
)
# What may stand between an equation and a range after it; and between one value and its equation.
TRAILS = _words(
    r"[\s,(~]*((and |which |this )?(holds|is valid|is true|valid)\s+)?"
    r"((and|only|except|unless|but|save|for|if|when|whenever|provided|with|at|in|where|as long as"
    rf"|other than|apart from){_FILLER}\s*)*{_END}"
)
LEADS = _words(
    r"[\s,:~]*((then|we|one|it|this|they|simply|just|have|has|gets?|obtains?|finds?|gives?|is"
    r"|that|to|reads?|becomes?|reduces?|the|equations?|balance|formula)\b[\s,:~]*)*"
)
TURNS = _words(r"\b(but|while|whereas|else|elsewhere|other|beyond|not|fails?|in general)\b")
OTHERWISE = _words(r"\botherwise\b")
NEW_CLAUSE = _words(r"\b(and|but|while|whereas|so|hence|thus|then)\b")
_ROOTS = _words(r"\b(roots?|zeros?|poles?|solutions?|solves?|solving)\b")
_ALTERS = _words(
    r"\b(doubl|halv|tripl|increas|decreas|reduc|rais|lower|twice|instead|faster|slower)"
)
_DIGITS = re.compile(r"(?<![\w/.:{(\[#-])\d")
_NUMBERED = _words(r"\b(fig|table|example|section|eq|exercise|step|case|class)\w*\.?[\s~]*[\d.]+")


@dataclass(frozen=True)
class Prose:
    """The words that lead to a piece of mathematics.

    `before` has those since the last piece, and `lead` its sentence so far, with $ for each piece.
    """

    before: str = ""
    lead: str = ""
    sentence: int = 0
    paragraph: int = 0

    @property
    def governs(self) -> bool:
        """As "for all" does, directly before the piece or before the list that it is in."""
        return bool(_GOVERNS.search(self._to_the_list)) or self.excludes

    @property
    def excludes(self) -> bool:
        """As "except for" does. After a comma, "but for" begins a new clause."""
        words = self._to_the_list
        contrast = _BUT_FOR.search(words)
        if contrast and not re.search(r"\b(all|every|each|any)\b[^,]*$", words[: contrast.start()]):
            return False
        return bool(_EXCLUDES.search(words))

    @property
    def mood(self) -> Literal["supposed", "concluded", ""]:
        """Whether the piece follows "take" or the like, or "hence" or the like."""
        if self.governs:
            return "supposed"
        cues = list(_MOODS.finditer(self.lead))
        return "" if not cues else "supposed" if cues[-1]["supposed"] else "concluded"

    @property
    def names(self) -> bool:
        return bool(_NAMES.search(self._to_the_list))

    @property
    def wishes(self) -> bool:
        return bool(_WISHES.search(self.lead))

    @property
    def is_general(self) -> bool:
        return bool(_GENERAL.search(self.lead))

    @property
    def speaks_of_roots(self) -> bool:
        return bool(_ROOTS.search(self.lead))

    @property
    def alters_values(self) -> bool:
        return bool(_ALTERS.search(self.before)) or _has_numbers(self.before)

    @property
    def has_numbers(self) -> bool:
        """Whether its sentence has values that are not set as mathematics, and so were not read."""
        return _has_numbers(self.lead)

    @property
    def _to_the_list(self) -> str:
        """The lead, less the earlier pieces of "$a$, $b$ and $c$"."""
        return re.sub(r"(\$[\s~]*,[\s~]*)*(\$[\s,~]*and[\s~]*)+$", "", self.lead[-200:])


def _has_numbers(words: str) -> bool:
    return bool(_DIGITS.search(_NUMBERED.sub("", words)))
