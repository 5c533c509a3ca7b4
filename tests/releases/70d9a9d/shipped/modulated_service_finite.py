"""The server with Markov-modulated speed, where arrivals to a full system are lost."""

from derivations import Model
from derivations.models import modulated_service


def build(states: int = 2) -> Model:
    return modulated_service.build(states, finite=1)
