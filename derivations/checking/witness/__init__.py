"""The second judge. It evaluates a formula's parse tree literally, on the truncated chain.

It shares the parser with the prover, and nothing else. Only what the chain cannot know, such as
the kernel's roots, is borrowed from the derivation.
"""
