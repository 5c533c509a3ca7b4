"""Random laws of every family, with the features that numerical methods trip on.

Those are repeated poles, scales far apart, rare long values, gaps and atoms. A family gives a law
for any mean, with parameters of few digits, so that a failure can be typed in again.
"""

from collections.abc import Callable
from random import Random

from qnumerics.laws.composite import Empirical, Mixture, PhaseType
from qnumerics.laws.distribution import Distribution
from qnumerics.laws.named import (
    Bernoulli,
    Binomial,
    Constant,
    Erlang,
    Exponential,
    Gamma,
    Geometric,
    NegativeBinomial,
    Poisson,
    ShiftedGeometric,
    Table,
    Uniform,
)

# From about the mean wanted, a law.
Family = Callable[[float], Distribution]


def short(x: float) -> float:
    """Rounded to three digits."""
    return float(f"{x:.3g}")


def time_families(chooser: Random) -> dict[str, Family]:
    """The laws of a continuous time, by name."""
    stages, shape = chooser.choice([2, 2, 3, 5, 12]), chooser.choice([0.4, 0.75, 1.5, 2.5])
    apart, (often, seldom) = chooser.choice([3, 10, 30]), _two_weights(chooser)

    def two(first: Family, second: Family) -> Family:
        unit = 1 / (often + seldom * apart)
        return lambda m: Mixture([often, seldom], [first(m * unit), second(m * unit * apart)])

    def exponential(mean: float) -> Distribution:
        return Exponential(short(mean))

    def erlang(mean: float) -> Distribution:
        return Erlang(stages, short(mean))

    def coxian(mean: float) -> Distribution:
        rate = short(1.75 / mean)
        return PhaseType([1, 0, 0], [[-rate, rate / 2, 0], [0, -rate, rate / 2], [0, 0, -rate]])

    def cyclic(mean: float) -> Distribution:
        rate = short(6 / mean)
        return PhaseType([1, 0, 0], [[-rate, rate, 0], [0, -rate, rate], [rate / 2, 0, -rate]])

    return {
        "exponential": exponential,
        "erlang": erlang,
        "gamma": lambda m: Gamma(shape, short(m)),
        "hyperexponential": two(exponential, exponential),
        "erlang mixture": two(exponential, erlang),
        "coxian": coxian,
        "cyclic": cyclic,
        "atom at zero": lambda m: Mixture([0.25, 0.75], [Constant(0), erlang(m / 0.75)]),
        "uniform": lambda m: Uniform(short(m * 0.4), short(m * 1.6)),
        "constant": lambda m: Constant(short(m)),
        "sample": lambda m: Empirical([short(m / 4)] * 4 + [short(4 * m)]),
    }


def count_families(chooser: Random, minimum: int) -> dict[str, Family]:
    """The laws on minimum, minimum + 1, ..., by name. The mean wanted is that of the excess."""
    shape, trials = chooser.choice([0.5, 2, 3]), chooser.choice([2, 3, 6])
    gap, apart = chooser.choice([2, 3, 7]), chooser.choice([3, 10, 30])
    often, seldom = _two_weights(chooser)
    unit = 1 / (often + seldom * apart)

    def table(weights: dict[int, float]) -> Family:
        def law(mean: float) -> Distribution:
            share = _chance(mean / sum(k * x for k, x in weights.items()))
            rest = [round(share * weights.get(k, 0), 9) for k in range(1, max(weights) + 1)]
            return Table([0] * minimum + [round(1 - sum(rest), 9), *rest])

        return law

    def two(kind: Callable[[float], Distribution]) -> Family:
        return lambda m: Mixture(
            [often, seldom], [kind(round(minimum + short(m * unit * k), 12)) for k in (1, apart)]
        )

    def stages(mean: float) -> Distribution:
        stay = _chance(1 - 1.5 / (1.6 + mean))
        return PhaseType([0.5, 0.5], [[stay, round(1 - stay, 9)], [0, stay]])

    tables = {"table": table({1: 0.5, 2: 0.25, 3: 0.25}), "gaps": table({gap: 1})}
    if minimum > 1:
        return tables
    if minimum:
        return tables | {
            "geometric": lambda m: ShiftedGeometric(round(1 + short(m), 12)),
            "geometric mixture": two(ShiftedGeometric),
            "stages": stages,
            "constant": lambda m: Constant(1 + round(m)),
        }
    return tables | {
        "poisson": lambda m: Poisson(short(m)),
        "geometric": lambda m: Geometric(short(m)),
        "negative binomial": lambda m: NegativeBinomial(shape, short(m)),
        "bernoulli": lambda m: Bernoulli(_chance(m)),
        "binomial": lambda m: Binomial(trials, _chance(m / trials)),
        "geometric mixture": two(Geometric),
    }


def _two_weights(chooser: Random) -> tuple[float, float]:
    return chooser.choice([(0.5, 0.5), (0.9, 0.1), (0.99, 0.01)])


def _chance(x: float) -> float:
    return short(min(x, 0.97))
