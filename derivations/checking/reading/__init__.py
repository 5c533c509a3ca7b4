"""Reading typed or pasted formulas: text -> tokens -> statements -> syntax tree -> SymPy.

The text is never evaluated. Only the names in a `Scope` mean anything.
"""
