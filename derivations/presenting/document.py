"""A whole derivation as a LaTeX document."""

from collections.abc import Iterable

from derivations.presenting.blocks import Step
from derivations.presenting.escaping import latex_text, portable
from derivations.presenting.markup import latex_body
from derivations.stating.model import Model

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2.3cm]{geometry}
\usepackage[fleqn]{amsmath}
\setlength{\mathindent}{1em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\allowdisplaybreaks
\raggedbottom
\sloppy
"""


def document(steps: Iterable[Step], model: Model) -> str:
    title = portable(rf"{{\LARGE\bfseries {latex_text(model.name)}}}")
    parts = [_PREAMBLE, r"\begin{document}", title, "", latex_body(steps, model), r"\end{document}"]
    return "\n".join(parts)
