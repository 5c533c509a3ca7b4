"""Random rates rules: servers, batches, phases, thresholds, abandonment and renewal arrivals."""

from campaign.writing import Choices, Options, Writer

OPTIONS: Options = {
    "servers": (1, 2, 3, 5, "c"),
    "arrivals": ("poisson", "pairs", "renewal", "renewal", "balking", "geometric batches"),
    "phases": (None, "modulated", "cycle", "stages", "setup", "breakdowns", "wait for 3"),
    "extra": (None, "faster from 2", "faster from 4", "disasters", "abandonment", "bulk"),
    "capacity": (None, "K", "K", 4, 9),
    "time": ("waiting", "delay", "delay", "little"),
    "more": (None, "busy", "busy above 1", "compound", "conditional"),
}
_STARTS = {"modulated": "0", "cycle": "0", "stages": "0"}


def write(choices: Choices) -> Writer:
    writer, phases, extra = Writer(), choices["phases"], choices["extra"]
    arrivals, servers = choices["arrivals"], choices["servers"]
    phases = None if arrivals == "renewal" or servers == "c" else phases
    # Only a birth-death rule can have these.
    if phases or arrivals not in ("poisson", "balking") or extra in ("disasters", "bulk"):
        servers, extra = (2 if servers == "c" else servers), (extra != "abandonment") and extra
    servers = 1 if phases in ("stages", "cycle") else min(servers, 2) if phases else servers
    arguments, tail = ("n, i", ", i") if phases else ("n", "")
    _arrivals(writer, arrivals, phases, tail)
    servers = writer.declare("c", 'model.integer("c")') if servers == "c" else servers
    speed = _speed(writer, servers, extra)
    _service(writer, phases, speed, "max(n - 2, 0)" if extra == "bulk" else "n - 1")
    if extra == "disasters":
        writer.lines("if n > 0:", f"    yield {writer.rate('d')}, (0{tail or ','})")
    start = f"start=(0, {_STARTS.get(phases, repr('off'))})" if phases else ""
    capacity = None if arrivals in ("renewal", "geometric batches") else choices["capacity"]
    # A number as the capacity needs a birth-death rule.
    if capacity and (phases or arrivals == "pairs" or extra in ("disasters", "bulk")):
        capacity = "K"
    draw = "draw, " * (arrivals == "geometric batches")
    writer.begin("rates", draw + arguments, start, capacity)
    _results(writer, choices, arguments, servers, phases, extra)
    if arrivals == "poisson" and not phases and not extra:
        room = f", n < {capacity}" * bool(capacity)
        writer.laws_of_motion += [
            (
                f"lam p(n) = min(n + 1, {servers}) mu p(n + 1){room}",
                f"lam p(n) = (n + 2) mu p(n + 1){room}",
                *[f"lam p(n) = (n + 1) mu p(n + 1){room}"] * (not capacity),
            ),
            (f"p(n) = p(0) (lam/mu)^n/n!, n <= {servers}{room}", "p(n) = p(0) (lam/mu)^n/(n+1)!"),
        ]
    return writer


def _arrivals(writer: Writer, kind: str, phases: str | None, tail: str) -> None:
    if kind == "renewal":
        gaps = writer.law("gap", "A")
        writer.lines(
            f"yield {writer.declare('arrivals', f'model.renewal_arrivals({gaps})')}, n + 1"
        )
        return
    rate = writer.rate("lam")
    if phases in ("modulated", "cycle"):
        rate = f"{rate} * {('[1, 4]', '[7, 6, 1]')[phases == 'cycle']}[i]"
    if kind == "balking":
        rate = f"({rate} if n < 3 else {rate} / 2)"
    size = "1 + draw(Geometric(1))" if kind == "geometric batches" else "1"
    writer.lines(f"yield {rate}, (n + {size}{tail or ','})")
    if kind == "pairs":
        writer.lines(f"yield {rate} / 3, (n + 2{tail or ','})")


def _speed(writer: Writer, servers: int | str, extra: str | None) -> str:
    speed = f"min(n, {servers}) * {writer.rate('mu')}"
    if extra == "abandonment":
        return f"{speed} + max(n - {servers}, 0) * {writer.rate('gamma')}"
    if extra and extra.startswith("faster"):
        return f"{speed} * (2 if n >= {extra[-1]} else 1)"
    return speed


def _service(writer: Writer, phases: str | None, speed: str, fewer: str) -> None:
    if not phases:
        writer.lines("if n > 0:", f"    yield {speed}, {fewer}")
    elif phases in ("modulated", "cycle"):
        count = 2 + (phases == "cycle")
        writer.lines(f"yield {writer.rate('g')}, (n, (i + 1) % {count})")
        writer.lines("if n > 0:", f"    yield {speed}, ({fewer}, i)")
    elif phases == "stages":
        writer.lines("if n > 0:", f"    yield {speed}, ((n, 1) if i == 0 else ({fewer}, 0))")
    elif phases == "breakdowns":
        writer.lines(f"yield {writer.rate('g')} * (3 if i == 'off' else 1), (n, other[i])")
        writer.declare("other", "{'on': 'off', 'off': 'on'}")
        writer.lines("if n > 0 and i == 'on':", f"    yield {speed}, ({fewer}, i)")
    else:
        writer.lines(
            f"if i == 'off' and n >= {1 if phases == 'setup' else 3}:",
            f"    yield {writer.rate('g')}, (n, 'on')",
            "if i == 'on' and n > 0:",
            f"    yield {speed}, ({fewer}, 'on' if {fewer} > 0 else 'off')",
        )


def _results(
    writer: Writer,
    choices: Choices,
    arguments: str,
    servers: int | str,
    phases: str | None,
    extra: str | None,
) -> None:
    queue = f"max(n - {servers}, 0)"
    is_off = phases in ("setup", "wait for 3")
    writer.quantity("queue", arguments, f"n if i == 'off' else {queue}" if is_off else queue)
    if choices["more"] == "conditional":
        writer.quantity("when_busy", arguments, "n if n > 0 else None")
    if choices["time"] == "little" or extra == "abandonment":
        writer.results.append('model.little("delay", "content")')
    elif choices["time"] == "waiting":
        writer.results.append('model.fifo_time("waiting", "queue", in_order=True)')
    elif servers == 1:
        writer.results.append('model.fifo_time("delay", "content", in_order=True)')
    else:
        plus = "plus=Exponential(1 / mu), in_order=True"
        writer.results.append(f'model.fifo_time("delay", "queue", {plus})')
    is_plain = not choices["capacity"] and choices["arrivals"] != "renewal" and servers != "c"
    if str(choices["more"]).startswith("busy") and is_plain and extra != "abandonment":
        low = int(choices["more"] != "busy")
        writer.results.append(f'model.busy_period("busy", low={low}, served="served")')
    if choices["more"] == "compound" and not choices["capacity"] and servers != "c":
        size = writer.law("size", "X", whole=True, minimum=0)
        writer.results.append(f'model.compound("volume", "content", {size})')
