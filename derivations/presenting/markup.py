"""Steps as Markdown with MathJax, and as the body of a LaTeX document."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any

from derivations.presenting.blocks import Code, Formula, Grid, Prose, Step
from derivations.presenting.breaking import broken
from derivations.presenting.escaping import latex_text, markdown_text, portable
from derivations.presenting.latex import Printer
from derivations.stating.model import Model

_RELATIONS = {"<=": r"\leq", ">=": r"\geq", "!=": r"\neq"}


def markdown(steps: Iterable[Step], model: Model) -> str:
    printer, paragraphs = Printer(model), []
    for step in steps:
        if step.title:
            paragraphs.append(f"{'####' if step.is_result else '###'} {markdown_text(step.title)}")
        for block in step.blocks:
            if isinstance(block, Formula):
                paragraphs.append(displayed(formula_lines(block, printer)))
            elif isinstance(block, Prose):
                paragraphs.append(_inline(block, printer, markdown_text))
            elif isinstance(block, Code):
                fence = "`" * max([3, *(len(each) + 1 for each in re.findall("`+", block.source))])
                paragraphs.append(f"{fence}python\n{block.source}\n{fence}")
            else:
                head, *rows = (" | ".join(row) for row in _cells(block, printer, markdown_text))
                lines = [head, " | ".join([":--"] * len(block.headers)), *rows]
                paragraphs.append("\n".join(f"| {line} |" for line in lines))
    return "\n\n".join(paragraphs)


def displayed(lines: list[str]) -> str:
    """Lines of LaTeX as one displayed formula in Markdown."""
    if len(lines) == 1:
        return f"$${lines[0]}$$"
    return r"$$\begin{aligned} &" + r" \\[3pt] &".join(lines) + r" \end{aligned}$$"


def latex_body(steps: Iterable[Step], model: Model) -> str:
    """It needs the amsmath package and no other."""
    printer, paragraphs, in_results = Printer(model), [], False
    for step in steps:
        if step.title and step.is_result and not in_results:
            paragraphs.append("\n\\section*{Results}")
            in_results = True
        if step.title:
            paragraphs.append(f"\n\\{'sub' * step.is_result}section*{{{latex_text(step.title)}}}")
        paragraphs += _latex_blocks(step, printer)
    return portable("\n".join(paragraphs).strip())


def formula_lines(formula: Formula, printer: Printer) -> list[str]:
    relation = _RELATIONS.get(formula.relation, formula.relation)
    left = "" if formula.left is None else f"{printer.line(formula.left)} {relation}"
    when = "" if formula.condition is None else rf",\quad {printer.line(formula.condition)}"
    return broken(printer, left, formula.right, when)


def _latex_blocks(step: Step, printer: Printer) -> Iterator[str]:
    for are_formulas, blocks in groupby(step.blocks, lambda each: isinstance(each, Formula)):
        run: list[Any] = list(blocks)
        if are_formulas:
            formulas = (" \\\\\n  &".join(formula_lines(each, printer)) for each in run)
            yield "\\begin{align*}\n&" + " \\\\[1ex]\n&".join(formulas) + "\n\\end{align*}"
            continue
        for i, block in enumerate(run):
            yield "\n" * bool(i) + _latex_block(block, printer)


def _latex_block(block: Prose | Code | Grid, printer: Printer) -> str:
    if isinstance(block, Prose):
        return _inline(block, printer, latex_text)
    if isinstance(block, Code):
        # Not verbatim, which cannot wrap a line or show a Greek name.
        lines = [r"\ ".join(map(latex_text, line.split(" "))) for line in block.source.split("\n")]
        body = "\\par\n".join(rf"\mbox{{}}{line}" for line in lines)
        return f"\\smallskip{{\\ttfamily\\footnotesize\\raggedright\\parskip=0pt\n{body}\\par}}"
    head, *rows = ("{}" + " & ".join(row) + r" \\" for row in _cells(block, printer, latex_text))
    columns = "l" * (len(block.headers) - 1) + r"p{0.4\linewidth}"
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", head, r"\hline", *rows, r"\end{tabular}"])


def _cells(grid: Grid, printer: Printer, escape: Callable[[str], str]) -> list[list[str]]:
    rows = [grid.headers, *grid.rows]
    return [[_inline([cell], printer, escape) for cell in row] for row in rows]


def _inline(parts: Iterable[Any], printer: Printer, escape: Callable[[str], str]) -> str:
    return "".join(escape(x) if isinstance(x, str) else f"${printer.line(x)}$" for x in parts)
