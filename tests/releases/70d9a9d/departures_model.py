"""One server that must set up before it serves a customer who found it idle."""

# The line above is the model's title. This file is Python, and qderive executes it.
#
#   qderive derive departures_model.py
#   qderive eval departures_model.py 'arrivals=Poisson(0.3)' 'service=Constant(2)' 'setup=Geometric(1)'
#   qderive check departures_model.py 'load = lambda service_mean'
#   qderive verify departures_model.py
#   qderive generate departures_model.py --watch

from derivations import Model

model = Model()

# All three distributions stay general, and are known by the letters of their pgfs.
# For continuous time, use model.poisson_arrivals(rate), and laplace="S" in place of pgf="S".
arrivals = model.arrivals()
service = model.distribution("service", "slots of service", pgf="S", minimum=1, mean="service_mean")
setup = model.distribution("setup", "slots of setting up", pgf="T")


# The rule takes one step: some spans of time, and then any number of departures, 0 included.
# A loop such as `while customers == 0` gives vacations, and arrivals.racing(...) breakdowns.
# First comes the level, which may grow without bound. Any further arguments are the phase.
# Time passes only in the draws of arrivals, so draw them in the order in which they come.
@model.departures
def departure(draw, customers):
    if customers == 0:
        customers = draw(arrivals.first_batch())
        customers += draw(arrivals.during(setup))
    return customers + draw(arrivals.during(service)) - 1


# p_empty, load, content and content_at_departures come with the rule. Declare what else you want.
model.little("delay", "content", "Slots in the system.")
