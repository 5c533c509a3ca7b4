r"""50% of "jobs" cost $5 & $6 \input{x} <b>a_b</b> `c` *d* #1 {{ 7*7 }} ~ ^ α ≤ 待 Ziółkowski"""

from derivations import Model

model = Model(source="O'Neil | \\end{document}\n```python\nraise SystemExit\n```")
d = model.rate("lambda", "[rate] of_arrival \\")
point = model.rate("μ", "rate in $/h")
mu = model.rate("mu", "*another* -- rate")
chain = model.probability("class", "chance | share", zero=False, one=False)


@model.rates(start=(0, "on & $on"))
def rates(n, état):
    # ``` \end{verbatim} 100% μ
    yield d, (n + 1, état)
    if n > 0:
        speed = point if état == "on & $on" else mu
        yield speed * chain, (n - 1, "on & $on")
        yield speed * (1 - chain), (n - 1, "off_%{#")


model.little("import", "content", "Time_in the {system}.")

if __name__ == "__main__":
    raise SystemExit("a model file is never the main program")
