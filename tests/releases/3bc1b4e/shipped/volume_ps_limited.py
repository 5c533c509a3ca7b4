"""Customers with sizes, served by processor sharing; those who do not fit are lost."""

from derivations.models._volume import limited_product_form, with_sizes

model, customers = with_sizes("sharing", limited=True)


@model.result
def p_empty(d):
    """Share of the time with no customers."""
    return limited_product_form(customers, d.s)["p_empty"]


@model.result
def loss(d):
    """Share of the customers lost: the paper's P."""
    return limited_product_form(customers, d.s)["loss"]


@model.result
def volume_loss(d):
    """Share of their total size lost: the paper's Q."""
    return limited_product_form(customers, d.s)["volume_loss"]
