"""Several servers with one-slot service times, in discrete time."""

from derivations import Draw, Model


def build(c: int = 2) -> Model:
    model = Model(f"{c} servers with one-slot service times, in discrete time.")
    arrivals = model.arrivals()

    @model.slot
    def slot(draw: Draw, u: int) -> int:
        return queue(u) + draw(arrivals)

    @model.quantity
    def queue(u: int) -> int:
        """Customers waiting."""
        return max(u - c, 0)

    model.fifo_time("delay", "content", "Slots in the system.")
    model.fifo_time("waiting", "content", "Slots in the queue.", last_slot=False)
    return model
