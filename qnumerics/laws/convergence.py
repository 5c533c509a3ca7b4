"""A law's transform only where it is a convergent mean, and not its formula's continuation."""

from typing import Any

import numpy as np

from qnumerics.laws.distribution import Distribution
from qnumerics.laws.mixing import Transform
from qnumerics.numbers.taylor import Series


def within_convergence(law: Distribution, transform: Transform, *, discrete: bool) -> Transform:
    """The transform, but NaN past the law's abscissa of convergence, and exactly 1 at the origin.

    No search on a grid can be sure to see the pole of a rare part of a mixture, so the law says
    where it is. Of a law of the user's own nothing is known beyond the origin.
    """
    plain = law._with(np.asarray(_plain(each), float) for each in law.parameters)
    abscissa = plain._abscissa() if law._is_standard() else 0.0

    def guarded(x: Any) -> Any:
        place = _plain(x)
        if not isinstance(x, Series) and np.all(place == int(discrete)):
            return x * 0 + 1
        reach = np.log(abs(place)) if discrete else -np.real(place)
        return transform(x) * np.where((reach < abscissa) | (reach <= 0), 1.0, np.nan)

    return guarded


def _plain(x: Any) -> Any:
    while isinstance(x, Series):
        x = x.terms[0]
    return getattr(x, "value", x)
