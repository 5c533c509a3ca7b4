"""Several servers with one-slot service times, in discrete time."""

from derivations import Model


def build(c=2):
    model = Model(f"{c} servers with one-slot service times, in discrete time.")
    arrivals = model.arrivals()

    @model.slot
    def slot(draw, u):
        return queue(u) + draw(arrivals)

    @model.quantity
    def queue(u):
        """Customers waiting."""
        return max(u - c, 0)

    model.little("delay", "content", "Slots in the system.")
    model.little("waiting", "queue", "Slots in the queue.")
    return model
