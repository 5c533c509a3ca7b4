"""A root of a kernel in two variables, as a function of the second."""

from typing import Any

import sympy as sp
from sympy.core.function import FunctionClass

from derivations.algebra.field import Ratio

ROOT, MARK = sp.Dummy("x"), sp.Dummy("t")


class MovingRoot(sp.Function):
    """The `index`-th of the `among` roots in the unit disk of a `kernel` in ROOT and MARK.

    Where the mark is at its `origin`, the root is `start`. Derivatives are implicit ones.
    """

    kernel: Any
    # The kernel without the roots that clearing its fractions brought in, for a numerical search.
    proper: Any
    index: int
    among: int
    origin: int
    start: Any
    nargs = 1

    @classmethod
    def eval(cls, t: Any) -> Any:
        return cls.start if t == cls.origin else None

    def fdiff(self, argindex: int = 1) -> Any:
        return self.put_in(-self.kernel.diff(MARK) / self.kernel.diff(ROOT))

    def put_in(self, expression: Any) -> Any:
        return expression.xreplace({ROOT: self, MARK: self.args[0]})

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        head, argument = (
            printer._print(sp.Symbol(type(self).__name__)),
            printer._print(self.args[0]),
        )
        text = rf"{{{head}}}\!\left({argument}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


def moving_roots(
    names: list[str], kernel: Any, proper: Any, origin: int, starts: list[Any]
) -> list[Any]:
    """The functions for all the roots of one kernel."""
    key = sp.srepr(kernel.xreplace({ROOT: sp.Symbol("x "), MARK: sp.Symbol("t ")}))
    shared = {"kernel": kernel, "proper": proper, "among": len(names), "origin": origin}
    shared["_hashable_content"] = lambda self: (*self.args, key)
    return [
        FunctionClass(name, (MovingRoot,), {**shared, "index": i, "start": start})
        for i, (name, start) in enumerate(zip(names, starts, strict=True))
    ]


def with_plain_derivatives(value: Ratio, variable: Any) -> Ratio:
    """For a series at the origin. The implicit derivatives of several roots multiply out."""
    several = [x for x in roots_in(value) if x.among > 1 and x.args == (variable,)]
    return (
        value.subs({x: _derivatives(x, value)(variable, 0) for x in several}) if several else value
    )


def _derivatives(root: Any, like: Ratio) -> Any:
    """A function of (t, k) for the root's k-th derivative, which has a value at the origin."""
    found, variable = [like.field.convert(root)], root.args[0]

    def at_origin(cls: Any, t: Any, k: Any) -> Any:
        if t != root.origin:
            return None
        while len(found) <= k:
            found.append(found[-1].diff(variable))
        return found[k].subs({variable: t}).to_sympy()

    members = {
        "eval": classmethod(at_origin),
        "fdiff": lambda self, argindex=1: type(self)(self.args[0], self.args[1] + 1),
    }
    return FunctionClass(sp.Dummy().name, (sp.Function,), members)


def roots_in(value: Ratio) -> list[Any]:
    """Those within other atoms too, the outermost first."""
    found = {root for atom in value.used_atoms() for root in atom.atoms(MovingRoot)}
    return sorted(found, key=lambda each: (-sp.count_ops(each), str(each)))


def by_kernel(value: Ratio) -> Ratio:
    """With each law at a root replaced by what the kernel makes it, as Y for B(s + lam - lam Y)."""
    for root in roots_in(value):
        relation = value.field.convert(root.put_in(root.kernel)).numerator
        laws = [atom for atom in relation.used_atoms() if atom != root and atom.has(root)]
        if laws and len(parts := relation.coefficients(law := max(laws, key=_size))) == 2:
            value = value.subs({law: -parts[0] / parts[1]})
    return value


def _size(atom: Any) -> tuple[int, str]:
    return sp.count_ops(atom), str(atom)
