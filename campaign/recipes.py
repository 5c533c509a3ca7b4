"""Random models. A recipe lists choices, and `source` writes them out as a model file.

The first value of each choice is the plainest, and shrinking moves towards it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from campaign import departure_rules, paired_rules, rate_rules, slot_rules
from campaign.writing import Choices, Options, Writer

# What stands for the rule's first number. Algebra on these has faults that symbols do not show.
_NUMBERS: Options = {"numbers": (None, "{} / 2", "0.25", "0.1234567")}
_FORMS: dict[str, tuple[int, Options, Callable[[Choices], Writer]]] = {
    "rates": (7, {**rate_rules.OPTIONS, **_NUMBERS}, rate_rules.write),
    "slot": (5, {**slot_rules.OPTIONS, **_NUMBERS}, slot_rules.write),
    "departures": (7, {**departure_rules.OPTIONS, **_NUMBERS}, departure_rules.write),
    "two counts": (1, paired_rules.OPTIONS, paired_rules.write),
}
# About how many choices differ from the plainest. More would mostly time SymPy.
_FEATURES = 3.5


@dataclass(frozen=True)
class Recipe:
    """The form of a rule, and a value for each of that form's options."""

    form: str
    choices: Choices

    @property
    def written(self) -> Writer:
        writer = _FORMS[self.form][2](self.choices)
        if self.choices.get("numbers"):
            writer.alter_a_parameter(self.choices["numbers"])
        return writer

    def plainer(self) -> Iterator["Recipe"]:
        """Each recipe that lacks one of this one's features."""
        for name, (plainest, *_) in _FORMS[self.form][1].items():
            other = Recipe(self.form, {**self.choices, name: plainest})
            if other.written.source != self.written.source:
                yield other


def random_recipe(chooser: Random) -> Recipe:
    (form,) = chooser.choices(list(_FORMS), [weight for weight, *_ in _FORMS.values()])
    options = _FORMS[form][1]
    share = min(_FEATURES / len(options), 0.6)
    return Recipe(
        form,
        {
            name: chooser.choice(others) if chooser.random() < share else plainest
            for name, (plainest, *others) in options.items()
        },
    )
