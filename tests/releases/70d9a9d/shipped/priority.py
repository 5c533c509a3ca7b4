"""One server, services of one slot, and two classes, of which the high one goes first."""

from derivations import Draw, Model

model = Model()
high = model.arrivals("high", "arrivals of the high class in one slot", pgf="A", mean="lambda_1")
low = model.arrivals("low", "arrivals of the low class in one slot", pgf="B", mean="lambda_2")


@model.slot(counts=("content_high", "content_low"))
def slot(draw: Draw, u: int, v: int) -> tuple[int, int]:
    if u > 0:
        u -= 1
    elif v > 0:
        v -= 1
    return u + draw(high), v + draw(low)


model.fifo_time("delay_high", "content_high", "Slots in the system, for the high class.")
model.fifo_time("delay_low", "content_low", "Slots in the system, for the low class.")
