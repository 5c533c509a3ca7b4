"""Customers with sizes, served first in first out; those who do not fit are lost."""

from typing import Any

from derivations.models._volume import limited_product_form, with_sizes

model, customers = with_sizes("fifo", limited=True)


def memoryless(s: Any, q: Any) -> Any:
    """alpha(s, q) for an exponential length that is independent of size."""
    return customers.transform(s, 0) / (1 + customers.weighted(0, length=1) * q)


def exact_or_simulated(d: Any, name: Any) -> Any:
    """With such lengths all who are present are alike, so the product form holds. Else not."""
    formula = limited_product_form(customers, d.s)[name]
    return customers.formula_or_simulation(name, formula, exact_if=memoryless)


@model.result
def p_empty(d: Any) -> Any:
    """Share of the time with no customers."""
    return exact_or_simulated(d, "p_empty")


@model.result
def loss(d: Any) -> Any:
    """Share of the customers lost: the paper's P."""
    return exact_or_simulated(d, "loss")


@model.result
def volume_loss(d: Any) -> Any:
    """Share of their total size lost: the paper's Q."""
    return exact_or_simulated(d, "volume_loss")
