"""Customers with sizes, served by processor sharing, in an unlimited memory."""

from derivations.models._volume import product_form, with_sizes

model, customers = with_sizes("sharing")


def total_volume(customers, s):
    """The weights of the product form, over their sum."""
    return product_form(customers, s) / product_form(customers, 0)


@model.result
def p_empty(d):
    """Share of the time with no customers."""
    return 1 / product_form(customers, 0)


@model.laplace
def volume(d):
    """Total size of the customers present."""
    return total_volume(customers, d.s)
