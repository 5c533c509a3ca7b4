"""Random rules at departures: vacations, setups, thresholds, feedback, interruptions and races."""

from campaign.writing import Choices, Options, Writer

OPTIONS: Options = {
    "clock": ("continuous", "continuous", "slots"),
    "batch": (None, "general", "pairs"),
    "length": ("general", "fixed", "erlang"),
    "idle": ("waits", "vacations", "vacations", "one vacation", "setup", "wait for 2"),
    "service": ("plain", "first differs", "quick from 3", "feedback", "pauses", "restarts")
    + ("disasters", "bulk"),
    "capacity": (None, "K"),
    "time": ("waiting", "delay", "delay", "little"),
    "more": (None, "busy", "compound"),
}


def write(choices: Choices) -> Writer:
    writer, in_slots, kind = Writer(), choices["clock"] == "slots", choices["service"]

    def time(name: str, letter: str) -> str:
        return writer.law(name, letter, whole=in_slots)

    def clock() -> str:
        return writer.chance("g") if in_slots else writer.rate("g")

    batch = None if in_slots or kind == "bulk" else choices["batch"]
    if in_slots:
        writer.declare("arrivals", "model.arrivals()")
    else:
        rate = writer.rate("lam")
        size = writer.law("batch", "C", whole=True) if batch == "general" else batch and "2"
        writer.declare("arrivals", f"model.poisson_arrivals({rate}{f', {size}' * bool(size)})")
    if in_slots or choices["length"] == "general":
        service = time("service", "B")
    else:
        law = "Constant({})" if choices["length"] == "fixed" else "Erlang(2, {})"
        service = writer.declare("service", law.format(writer.rate("h")))
    if kind == "first differs":
        writer.lines(f"length = {time('first', 'F')} if u == 0 else service")
    _idle(writer, choices["idle"], "" if "wait" in choices["idle"] else time("pause", "V"))
    if kind == "quick from 3":
        writer.lines(f"length = {time('quick', 'F')} if u >= 3 else service")
    service = "length" if kind in ("first differs", "quick from 3") else service
    if kind in ("restarts", "disasters"):
        writer.lines(f"more, finished = draw(arrivals.racing(service, {clock()}, serving=1))")
        writer.lines(f"return u + more - 1 if finished else {'u + more' if kind[0] == 'r' else 0}")
    elif kind == "bulk":
        writer.lines("return u - min(u, 2) + draw(arrivals.during(service, serving=min(u, 2)))")
    else:
        pauses = (
            f", interruptions={clock()}, pause={time('repair', 'R')}" if kind == "pauses" else ""
        )
        again = f" + draw(Bernoulli({writer.chance('b')}))" if kind == "feedback" else ""
        writer.lines(f"return u - 1 + draw(arrivals.during({service}, serving=1{pauses})){again}")
    capacity = None if kind == "disasters" else choices["capacity"]
    writer.begin("departures", "draw, u", capacity=capacity)
    # The time of a customer in a bulk service with batches is too slow to derive.
    if choices["time"] == "little" or kind == "feedback" or (kind == "bulk" and in_slots):
        writer.results.append('model.little("delay", "content")')
    else:
        count = "queue" if choices["time"] == "waiting" else "content"
        writer.results.append(f'model.fifo_time("{choices["time"]}", "{count}", in_order=True)')
    if choices["more"] == "busy" and not capacity:
        writer.results.append('model.busy_period("busy", served="served")')
    if choices["more"] == "compound" and not capacity:
        size = writer.law("size", "X", whole=True, minimum=0)
        writer.results.append(f'model.compound("volume", "content", {size})')
    return writer


def _idle(writer: Writer, kind: str, pause: str) -> None:
    first, paused = "draw(arrivals.first_batch())", f"draw(arrivals.during({pause}, serving=0))"
    if kind == "vacations":
        writer.lines("while u == 0:", f"    u = {paused}")
    elif kind == "wait for 2":
        writer.lines("while u < 2:", f"    u += {first}")
    else:
        writer.lines(*["if u == 0:", f"    u = {paused}"] * (kind == "one vacation"))
        writer.lines("if u == 0:", f"    u = {first}{f' + {paused}' * (kind == 'setup')}")
