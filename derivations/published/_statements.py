"""Refuted claims that a paper makes in words."""

from dataclasses import replace


def refuted(paper, label, **keywords):
    """As `paper.decided`, but the refutation is stated by the docstring, for the errata."""

    def register(function):
        def decide(context):
            return replace(function(context), formula=" ".join(function.__doc__.split()), _latex={})

        paper.decided(label, "refuted", **keywords)(decide)
        return function

    return register
