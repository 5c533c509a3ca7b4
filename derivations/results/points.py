"""A derivation at one parameter point, in high precision."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Fact, Holds
from derivations.algebra.specialising import specialise
from derivations.errors import InputError
from derivations.results.stages import Stages
from derivations.solving.evaluation import Evaluator, to_mp
from derivations.stating.general import General, LawFunction
from derivations.stating.parameters import LawParameter, bind, exact
from derivations.stating.values import check_point, shared_precision
from derivations.tabling.numbers import Facts
from qnumerics.laws.by_moments import NoTransform, despite_stand_ins
from qnumerics.laws.distribution import Distribution
from qnumerics.laws.mixing import Transform, mixture, nudged
from qnumerics.precision import exclusive_members, for_caller, mp

# Each point moves this far towards an ordinary one, off every removable singularity.
_NUDGE = 45
_DIGITS = 260
_SHOWN = 30


@exclusive_members
class Point:
    """Gives any formula of a derivation a value, correct to 30 digits or to within 1e-38.

    What a large model reads off its solved chain has about ten digits.
    """

    def __init__(self, stages: Stages, values: Mapping[str, Any], load: Any = None) -> None:
        parameters = stages.setting.parameters
        values = check_point(parameters, values)
        self._stages, self.values = stages, dict(values)
        # These have a value at an unstable point too.
        self._loads = load, stages.region.load
        for constraint in stages.constraints:
            if specialise(constraint, parameters, values) < 0:
                raise InputError(f"the parameters must satisfy {constraint} >= 0")
        for factor in stages.region.non_zero:
            if specialise(factor, parameters, values) == 0:
                raise InputError(f"the parameters must satisfy {non_zero_condition(factor)}")
        for count in stages.region.whole:
            if not specialise(count, parameters, values).is_Integer:
                raise InputError(f"the parameters must satisfy {whole_condition(count)}")
        self._solved: dict[Any, Any] | None = None
        with mp.workdps(_DIGITS):
            self._evaluate = self._nudged()
            self._load = self._evaluate(stages.region.load)
            self.stable = bool(self._load < 1 - mp.mpf(10) ** -_SHOWN)

    def value(self, expression: Any, **variables: Any) -> Any:
        """The formula's value as an mpmath number. Keywords give other symbols, such as z."""

        def with_larger(infinite: bool) -> Any:
            laws = {k: v for k, v in self.values.items() if isinstance(v, Distribution)}
            others = {
                k: x for k, v in laws.items() if (x := v._other_stand_ins(infinite)) is not None
            }
            if not others:
                return None
            twin = Point(self._stages, self.values | others, self._loads[0])
            return twin._value(expression, variables)

        try:
            return despite_stand_ins(self._value(expression, variables), with_larger, "the formula")
        except NoTransform as error:
            raise InputError(str(error)) from None

    def _value(self, expression: Any, variables: Mapping[str, Any]) -> Any:
        stages, expression = self._stages, exact(expression)
        with mp.workdps(_DIGITS):
            inner = {sp.Symbol(name): to_mp(exact(value)) for name, value in variables.items()}
            if not self.stable and expression not in self._loads:
                raise InputError(f"the point is unstable: the load is {mp.nstr(self._load, 6)}")
            if stages.setting.z in inner:
                inner[stages.setting.z] -= mp.mpf(10) ** -_NUDGE / 3
            value = self._evaluate(expression, inner)
            value = mp.chop(value, mp.mpf(10) ** (7 - _NUDGE) * self._scale(expression, inner))
        with mp.workdps(_SHOWN):
            return for_caller(+value)

    def _scale(self, expression: Any, variables: Mapping[Any, Any]) -> Any:
        """The size of a formula's terms, if it is below 1. What a chain gives is not nudged."""
        whole = self._stages.naming.expand(expression) if self._stages.form else sp.S.One
        if not whole.has(Fact) or whole.has(sp.Sum, sp.Product, Holds):
            return 1
        sizes = (abs(self._evaluate(each, variables)) for each in whole.atoms(Fact))
        return min([1, *filter(None, sizes)])

    def _nudged(self) -> Evaluator:
        stages, share = self._stages, mp.mpf(10) ** -_NUDGE
        numbers, transforms = {}, {}
        for name, parameter in stages.setting.parameters.items():
            value, ordinary = self.values[name], stages.region.witness[name]
            if isinstance(parameter, LawParameter):
                law = parameter.law
                transforms[law] = mixture(_transform(law, value), _transform(law, ordinary), share)
                if law.mean_name:
                    slope = mp.diff(transforms[law], int(law.discrete), singular=True)
                    numbers[sp.Symbol(law.mean_name)] = abs(slope)
            else:
                number, pull = to_mp(exact(value)), share * (parameter.kind != "integer")
                numbers[parameter.symbol] = nudged(number, to_mp(ordinary), pull)

        def plain(node: Any) -> Any:
            return specialise(stages.naming.expand(node), stages.setting.parameters, self.values)

        facts = stages.form and Facts(stages.form, self.values)
        return Evaluator(numbers, transforms, stages.naming.definitions, plain, self._solve, facts)

    def _solve(self) -> dict[Any, Any]:
        """The roots and the constants."""
        if self._solved is None:
            with mp.workdps(_DIGITS):
                self._solved = self._roots_and_constants()
        return self._solved

    def _roots_and_constants(self) -> dict[Any, Any]:
        stages, evaluate, z = self._stages, self._evaluate, self._stages.setting.z
        steady = stages.steady
        if steady is not None and steady.constants.root_count:
            constants, capacity = steady.constants, steady.solution.system.capacity
            roots = evaluate.roots(
                stages.root_function,
                z,
                len(stages.roots),
                constants.known_zeros,
                not capacity,
            )
            size = evaluate(capacity.size) if capacity else 0
            equations = [
                (condition, {z: root}, max(1, abs(root)) ** size)
                for condition in stages.conditions
                for root in roots
            ]
            if stages.mass is not None:
                equations.append((stages.mass - 1, {}, 1))
            values = evaluate.constants(equations, stages.constants) if equations else {}
            if values is None:
                raise InputError("the conditions do not fix the constants at this point")
            return values | dict(zip(stages.roots, roots, strict=True))
        return {}


def non_zero_condition(factor: Any) -> str:
    """In words, for an error."""
    if any(each.args == (-1,) for each in factor.atoms(LawFunction)):
        return f"{factor} != 0. At 0 the level stays odd or even, as it was at the start"
    return f"{factor} != 0. At 0 the stability condition differs, so that case is another model"


def whole_condition(count: Any) -> str:
    """In words, for an error."""
    return f"{count} = 0, 1, 2, ..., since the model uses it as a count or as a number of slots"


def _transform(general: General, law: Distribution) -> Transform:
    precise = law._with(map(to_mp, bind(law, {}).parameters))

    def transform(x: Any) -> Any:
        # A transform such as the uniform's cancels near the origin.
        with mp.extraprec(0 if general.discrete else 2 * mp.prec), shared_precision(law):
            return mp.mpmathify(precise.pgf(x) if general.discrete else precise.laplace(x))

    return transform
