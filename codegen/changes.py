"""Which results differ between two versions of a generated module. Neither is executed."""

import ast
from typing import Any


def changed_results(old: str, new: str) -> dict[str, list[str]]:
    """The names of the results whose formulas were `changed`, `added` and `removed`."""
    before, after = _results(old), _results(new)
    return {
        "changed": [name for name in after if name in before and after[name] != before[name]],
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
    }


def _results(source: str) -> dict[str, set[str]]:
    """For each result, the code of its formulas and of all the parts that they use."""
    try:
        classes = {n.name: n for n in ast.parse(source).body if isinstance(n, ast.ClassDef)}
        outputs, formulas = (_methods(classes[name]) for name in ("Result", "_Formulas"))
    except (SyntaxError, KeyError):
        return {}
    results = {}
    for name, method in outputs.items():
        strings = [str(n.value) for n in ast.walk(method.body[-1]) if isinstance(n, ast.Constant)]
        if strings and not name.startswith("_"):
            wanted = [f"{strings[0]}{end}" for end in ("", "_mean", "_pgf", "_laplace")]
            results[name] = _closure(wanted, formulas)
    return results


def _methods(node: ast.ClassDef) -> dict[str, ast.FunctionDef]:
    return {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}


def _closure(names: list[str], formulas: dict[str, ast.FunctionDef]) -> set[str]:
    code: dict[str, Any] = {}
    while names:
        name = names.pop()
        if name in formulas and name not in code:
            method = formulas[name]
            code[name] = "\n".join(map(ast.dump, method.body[bool(ast.get_docstring(method)) :]))
            names += [n.attr for n in ast.walk(method) if isinstance(n, ast.Attribute)]
    return set(code.values())
