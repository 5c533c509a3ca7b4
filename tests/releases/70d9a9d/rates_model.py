"""One exponential server that breaks down and is repaired, in continuous time."""

# The line above is the model's title. This file is Python, and qderive executes it.
#
#   qderive derive rates_model.py
#   qderive eval rates_model.py lam=1 mu=2 fail=0.1 repair=0.5
#   qderive check rates_model.py 'load = lam (fail + repair) / (mu repair)'
#   qderive verify rates_model.py
#   qderive generate rates_model.py --watch

from derivations import Model

model = Model()

# Parameters are symbols. `latex` says how one is typeset.
lam = model.rate("lam", "arrival rate", latex=r"\lambda")
mu = model.rate("mu", "service rate")
fail = model.rate("fail", "breakdown rate", zero=True, latex="f")
repair = model.rate("repair", "repair rate", latex="r")


# The rule yields (rate, next state) for each thing that can happen in a state.
# First comes the level, which may grow without bound. The rest is the phase, which may not.
# For general gaps between arrivals, see model.renewal_arrivals.
# For a finite buffer, add capacity=model.integer("capacity") beside start.
@model.rates(start=(0, "up"))
def rates(customers, server):
    yield lam, (customers + 1, server)
    if server == "up":
        yield fail, (customers, "down")
        if customers > 0:
            yield mu, (customers - 1, "up")
    else:
        yield repair, (customers, "up")


# p_empty, load and content (the level) come with every rule. Declare what else you want.
@model.quantity
def queue(customers, server):
    """Customers waiting."""
    return max(customers - 1, 0)


model.little("delay", "content", "Time in the system.")
