"""Gans and Zhou: a single server with Markov-modulated service times.

The claims are in the paper's order, so each module imports the one before.
"""
