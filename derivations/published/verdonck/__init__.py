"""Verdonck, Bruneel and Wittevrongel: a geometric number of servers, in two states.

Equations (1) to (3), (12), (13), (23), (24), (35), (45) and (47) set up the model or its notation,
and (32) is empty. The claims are in the paper's order, so each module imports the one before.
"""
