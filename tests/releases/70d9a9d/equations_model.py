"""One server with geometric service times, stated by its functional equation."""

# The line above is the model's title. This file is Python, and qderive executes it.
#
#   qderive derive equations_model.py
#   qderive eval equations_model.py 'arrivals=Poisson(0.3)' mu=0.5
#   qderive check equations_model.py 'p_empty = 1 - lambda / mu'
#   qderive verify equations_model.py
#   qderive generate equations_model.py --watch

from sympy import Eq

from derivations import Model

model = Model()

# Parameters are symbols. The arrivals stay general: any pgf E(z), with mean lambda.
arrivals = model.distribution("arrivals", "arrivals in one slot", pgf="E", mean="lambda")
mu = model.probability("mu", "chance that a service ends in a slot", zero=False)


# Each argument after z is an unknown pgf, and together they add up to the content's.
# Give one equation for each. U(0) and the like are unknown constants, which qderive finds.
# With no rule there is no truncated chain to compare with, and the load must be stated.
@model.equations(load=arrivals.mean / mu)
def balance(z, U):
    after_service = U(0) + (U(z) - U(0)) * (1 - mu + mu / z)
    return [Eq(U(z), after_service * arrivals.pgf(z))]


# A result can be any formula in the derivation d. This one is Little's law.
@model.mean
def delay(d):
    """Slots in the system."""
    return d["content"].mean / arrivals.mean
