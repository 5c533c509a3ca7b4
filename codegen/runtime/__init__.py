"""The numeric helpers that generated modules embed. Private.

These files may import only the standard library, NumPy, mpmath and other files that keep to the
same rule. A module gets just the top-level definitions that it uses, so those have unique names.
"""
