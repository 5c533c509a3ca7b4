"""Customers with sizes, served by processor sharing, in an unlimited memory."""

from typing import Any

from derivations.models._volume import product_form, with_sizes

model, customers = with_sizes("sharing")


def total_volume(customers: Any, s: Any) -> Any:
    """The weights of the product form, over their sum."""
    return product_form(customers, s) / product_form(customers, 0)


@model.result
def p_empty(d: Any) -> Any:
    """Share of the time with no customers."""
    return 1 / product_form(customers, 0)


@model.laplace
def volume(d: Any) -> Any:
    """Total size of the customers present."""
    return total_volume(customers, d.s)
