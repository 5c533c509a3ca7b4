"""Random rules with two counts under strict priority, in each form."""

from campaign.writing import Choices, Options, Writer

OPTIONS: Options = {
    "form": ("departures", "rates", "slot"),
    "variant": (False, True),
    "class": (2, 1),
}


def write(choices: Choices) -> Writer:
    writer, form, variant, k = Writer(), choices["form"], choices["variant"], choices["class"]
    if form == "slot":
        for stream, name in ("first", "a"), ("second", "b"):
            writer.declare(stream, f"model.arrivals(Bernoulli({writer.chance(name)}))")
        low = f"draw(Bernoulli({writer.chance('mu')}))" if variant else "1"
        writer.lines("if u > 0:", "    u -= 1", "elif v > 0:", f"    v -= {low}")
        writer.lines("return u + draw(first), v + draw(second)")
    elif form == "rates":
        writer.lines(
            f"yield {writer.rate('a')}, (u + 1, v)", f"yield {writer.rate('b')}, (u, v + 1)"
        )
        writer.lines("if u > 0:", f"    yield {writer.rate('mu')}, (u - 1, v)", "elif v > 0:")
        writer.lines(f"    yield {writer.rate('nu') if variant else 'mu'}, (u, v - 1)")
    else:
        streams = ", ".join(f"model.poisson_arrivals({writer.rate(name)})" for name in "ab")
        writer.declare("arrivals", f"model.two_classes({streams})")
        laws = [writer.law("service1", "B"), "service1" if variant else writer.law("service2", "C")]
        writer.lines("if u == 0 and v == 0:", "    u, v = draw(arrivals.first_batch())")
        writer.lines(f"x, y = draw(arrivals.during({laws[0]} if u > 0 else {laws[1]}))")
        writer.lines("return (u - 1 + x, v + y) if u > 0 else (x, v - 1 + y)")
    writer.begin(form, "draw, " * (form != "rates") + "u, v", 'counts=("content1", "content2")')
    is_wait = form == "departures"
    writer.results.append(
        f'model.fifo_time("time", "content{k}"{", until_service=True" * is_wait})'
    )
    writer.class_times["time"] = f"content{k}", "ab"[k - 1], laws[k - 1] if is_wait else ""
    return writer
