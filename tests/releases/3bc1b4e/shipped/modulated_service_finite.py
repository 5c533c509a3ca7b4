"""The server with Markov-modulated speed, where arrivals to a full system are lost."""

from derivations.models import modulated_service


def build(states=2):
    return modulated_service.build(states, finite=1)
