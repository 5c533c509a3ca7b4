"""What the words round a piece of mathematics suggest. They never make a false equation pass."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Literal

_words = partial(re.compile, flags=re.IGNORECASE)
_FILLER = (
    r"(?:\s+(?:all|each|every|any|only|integers?|the|special|cases?|of|levels?|states?|that"
    r"|both|either|reals?|(?:non-?)?negative|numbers?|times?))*"
)
_END = r"[\s~(:]*$"
SENTENCE_ENDS = re.compile(
    r"(?<!\be\.g)(?<!\bi\.e)(?<!\bcf)(?<!Fig)(?<![Ee]q)[.;?!。](\s|$)"
    r"|\n\s*\n(?!\s*([a-z]|$))|\\item|\\(sub)*section|\n\s*([-*|#]|\d+\.) "
)
PARAGRAPH = re.compile(r"\n\s*\n\s*[A-Z#\\]|\\(sub)*section")
# What only joins two pieces, so that a word before the first, or after the second, serves both.
LISTED = _words(r"[\s,~]*(\(?(and|or|and/or|as well as))?[\s~]*")
# It joins two cases too, unless the second begins a clause of its own.
RELISTED = _words(rf"[\s,~]*(and|or|as well as)(\s+also)?\s+(for|if|when|at|with){_FILLER}{_END}")
EXTENDS = _words(
    r"\s*(this|it|that|the same)\b[\w\s]{0,20}?\b(holds|true|valid|applies)"
    rf"(\s+(also|even))?\s+(for|if|when|at){_FILLER}{_END}"
)
EITHER = _words(r"\bor\b")
CONTRASTS = _words(r"\b(and|but|while|whereas)\s+(for|if|when|at)\b")
_INCLUDES = _words(
    rf"\b(including|includes|even|also|in particular)(\s+(for|if|when|at|in))?{_FILLER}{_END}"
)
_GOES_ON = _words(r"[\s~]*(?!(and|or|too|also|as well|alike|only|respectively)\b)[a-z]")
_OPENS_A_CLAIM = _words(r"[\s~]*(we|one|it|this|the|then|there|gives?|yields?)\b")
# More cases, in words or in figures that are not set as mathematics.
_MORE_CASES = _words(
    r"[\s~]*(,?\s*((and|or|to|through|up to)\s+)?(\$|\\\()?"
    r"(\d[\d./]*(?=\s|$|[,$]|\\\))(?![^$]*[=<>\\]\s*\w)|\.\.\.|…|\\[lc]?dots)"
    r"|(to|through|up to|[,(]?\s*or)\s+(\$|\\\()|onwards?|upwards?"
    r"|(,|,?\s*and)\s+\$[^$=<>\\]{1,8}\$\s*(,|and\b|or\b|$)"
    r"|,?\s*(and|or)\s+(above|below|beyond|higher|lower|greater|larger|more|less|up|so on)\b"
    r"(?!\s+(it|that|this)\b))"
)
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
# What may lead to a value that plainly limits what follows it.
OPENS_A_CASE = _words(
    r"(^|[,:(]|\b(and|but|while|whereas|so|hence|thus|then|have|has|get|obtain|find|is|that)\b)\s*"
    rf"(for|if|when|at|with|in|setting|putting|taking){_FILLER}{_END}"
)
ASIDE = _words(r"\b(and|where|but)\b")
TURNS = _words(r"\b(but|while|whereas|else|elsewhere|other|beyond|not|fails?|in general)\b")
OTHERWISE = _words(r"\botherwise\b")
NEW_CLAUSE = _words(r"\b(and|but|while|whereas|so|hence|thus|then)\b")
_ROOTS = _words(r"\b(roots?|zeros?|poles?|solutions?|solves?|solving)\b")
_ALTERS = _words(
    r"\b(doubl|halv|tripl|increas|decreas|reduc|rais|lower|twice|instead|faster|slower"
    r"|half\b|thrice|quadrupl|times as|as (fast|many|long)\b|(second|extra|additional) server)"
)
_DIGITS = re.compile(r"(?<![\w/.:{(\[#-])\d")
_NUMBERED = _words(r"\b(fig|table|example|section|eq|exercise|step|case|class)\w*\.?[\s~]*[\d.]+")


@dataclass(frozen=True)
class Prose:
    """The words that lead to a piece of mathematics.

    `before` has those since the last piece, and `lead` its sentence so far, with $ for each piece.
    `after` is the rest of its sentence.
    """

    before: str = ""
    lead: str = ""
    sentence: int = 0
    paragraph: int = 0
    after: str = ""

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
    def includes(self) -> bool:
        """As "even for" does, which adds a case and takes none away."""
        return bool(_INCLUDES.search(self._to_the_list)) and not self.excludes

    @property
    def pairs(self) -> bool:
        """Whether its sentence matches two lists, member by member."""
        return bool(re.search(r"\bresp(ectively|\b)", f"{self.lead} {self.after}"))

    @property
    def goes_on(self) -> bool:
        """Whether words follow that may be about this piece, as in "$n = 0$ being special"."""
        return bool(_GOES_ON.match(self.after))

    @property
    def opens_a_claim(self) -> bool:
        return bool(_OPENS_A_CLAIM.match(self.after))

    @property
    def has_more_cases(self) -> bool:
        return bool(_MORE_CASES.match(self.after))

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
        return re.sub(r"(\$[\s~]*,[\s~]*)*(\$[\s,~]*(and|or)[\s~]*)+$", "", self.lead[-200:])


def _has_numbers(words: str) -> bool:
    return bool(_DIGITS.search(_NUMBERED.sub("", words)))
