"""Random slot rules: several kinds of server, phases, thresholds, disasters and a capacity."""

from campaign.writing import Choices, Options, Writer

OPTIONS: Options = {
    "arrivals": ("general", "general", "bernoulli", "poisson", "renewal"),
    "servers": ("one", "two", "2 at once", "3 at once", "geometric"),
    "phases": (None, "on and off", "setup"),
    "extra": (None, "from 2", "disasters", "served at once"),
    "capacity": (None, "K"),
    "time": ("delay", "waiting", "little"),
    "more": (None, "busy", "compound", "conditional"),
}
_SERVED = {
    "one": "draw(Binomial(min(u, 1), mu))",
    "two": "draw(Binomial(min(u, 2), mu))",
    "2 at once": "min(u, 2) * draw(Bernoulli(mu))",
    "3 at once": "min(u, 3)",
    "geometric": "draw(Geometric(mu / (1 - mu)))",
}


def write(choices: Choices) -> Writer:
    writer, servers, extra = Writer(), choices["servers"], choices["extra"]
    is_renewal = choices["arrivals"] == "renewal"
    phases = None if is_renewal else choices["phases"]
    # Two phases of several servers have too many roots to be quick.
    servers = "one" if (phases or is_renewal) and servers in ("geometric", "3 at once") else servers
    _arrivals(writer, choices["arrivals"])
    if "mu" in (served := _SERVED[servers]):
        writer.chance("mu")
    early = extra == "served at once" and not is_renewal and servers != "geometric"
    conditions = ["u >= 2"] * (extra == "from 2") + ["i == 'on'"] * bool(phases)
    writer.lines(*["u += draw(arrivals)"] * early, f"if {' and '.join(conditions) or 'u > 0'}:")
    writer.lines(f"    u = max(u - {served}, 0)")
    if extra == "disasters":
        writer.lines(f"if draw(Bernoulli({writer.chance('d')})):", "    u = 0")
    if phases == "on and off":
        writer.lines(f"if draw(Bernoulli({writer.chance('g')} / (3 if i == 'on' else 1))):")
        writer.lines("    i = 'off' if i == 'on' else 'on'")
    elif phases:
        writer.lines("if u == 0:", "    i = 'off'")
        writer.lines(f"elif draw(Bernoulli({writer.chance('g')})):", "    i = 'on'")
    writer.lines(f"return u{' + draw(arrivals)' * (not early)}{', i' * bool(phases)}")
    arguments = "u, i" if phases else "u"
    capacity = None if is_renewal or servers == "geometric" else choices["capacity"]
    writer.begin("slot", f"draw, {arguments}", "start=(0, 'off')" * bool(phases), capacity)
    if choices["more"] == "conditional":
        writer.quantity("when_busy", arguments, "u if u > 0 else None")
    if choices["time"] == "little" or servers == "two":
        writer.results.append('model.little("delay", "content")')
    else:
        less = ", last_slot=False" * (choices["time"] == "waiting" and not early)
        vouched = "in_order=True, all_join=True"
        writer.results.append(f'model.fifo_time("{choices["time"]}", "content"{less}, {vouched})')
    if choices["more"] == "busy" and not (capacity or is_renewal or servers == "geometric"):
        writer.results.append('model.busy_period("busy")')
    if choices["more"] == "compound" and not capacity:
        size = writer.law("size", "X", whole=True, minimum=0)
        writer.results.append(f'model.compound("volume", "content", {size})')
    return writer


def _arrivals(writer: Writer, kind: str) -> None:
    if kind == "renewal":
        stream = f"model.renewal_arrivals({writer.law('gap', 'A', whole=True)})"
    elif kind == "bernoulli":
        stream = f"model.arrivals(Bernoulli({writer.chance('a')}))"
    elif kind == "poisson":
        stream = f"model.arrivals(Poisson({writer.rate('a')}))"
    else:
        stream = "model.arrivals()"
    writer.declare("arrivals", stream)
