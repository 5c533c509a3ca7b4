"""One server that breaks down and is repaired, in discrete time."""

# The line above is the model's title. This file is Python, and qderive executes it.
#
#   qderive derive slot_model.py
#   qderive eval slot_model.py 'arrivals=Poisson(0.3)' mu=0.8 fail=0.1 repair=0.4
#   qderive check slot_model.py 'load = lambda (fail + repair) / (mu repair)'
#   qderive verify slot_model.py
#   qderive generate slot_model.py --watch

from derivations import Bernoulli, Model

model = Model()

# Parameters are symbols. The arrivals stay general: any pgf E(z), with mean lambda.
arrivals = model.arrivals()
mu = model.probability("mu", "chance that a working server ends a service", zero=False)
fail = model.probability("fail", "chance that a working server breaks down", latex="f")
repair = model.probability("repair", "chance that a repair ends", zero=False, latex="r")


# The rule takes the state at the start of a slot to the state at the start of the next.
# First comes the level, which may grow without bound. The rest is the phase, which may not.
# Make every random choice with draw(...). A rule cannot branch on a parameter.
@model.slot(start=(0, "up"))
def slot(draw, customers, server):
    if server == "up":
        if customers > 0:
            customers -= draw(Bernoulli(mu))
        server = "down" if draw(Bernoulli(fail)) else "up"
    else:
        server = "up" if draw(Bernoulli(repair)) else "down"
    return customers + draw(arrivals), server


# p_empty, load and content (the level) come with every rule. Declare what else you want.
@model.quantity
def queue(customers, server):
    """Customers waiting."""
    return max(customers - 1, 0)


model.little("delay", "content", "Slots in the system.")
