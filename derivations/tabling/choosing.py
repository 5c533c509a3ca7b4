"""Whether a rule is solved by pgfs, as a product or in blocks. The choice needs no algebra."""

from derivations.errors import ModelError
from derivations.stating.declarations import BusyPeriod, Compound, FifoTime, Observed, Rule, Typed
from derivations.tabling.blocks import BlockForm
from derivations.tabling.form import Form, Unsuited
from derivations.tabling.product import ProductForm
from derivations.tracing.setting import Setting
from derivations.tracing.transitions import Transitions

# Past these, pgfs are not even tried for a rule that blocks cannot hold.
_MOST_PHASES, _MOST_STATES = 24, 200
_MOST_RELEASED = 5


def product_form(
    rule: Rule, setting: Setting, wanted: bool | None, *, in_formulas: bool
) -> Form | None:
    """Unless it is `wanted` or not: for a birth-death rule with sizes, or one that is large."""
    is_plain = rule.form == "rates" and rule.start == (0, ()) and setting.statement.gaps is None
    if wanted is False or not is_plain:
        return None
    met: set[object] = set()
    try:
        form = ProductForm(setting, rule, met, in_formulas=in_formulas)
    except Unsuited as error:
        if not met:
            return None
        raise ModelError(
            f"the level is compared with {min(map(str, met))}, which needs a birth-death rule, and "
            f"here {error}. Otherwise make that size an argument of build()"
        ) from None
    return (
        form
        if wanted
        or met
        or _is_given(rule, setting)
        or (form.is_large and not _needs_transforms(setting))
        else None
    )


def block_form(
    rule: Rule, setting: Setting, transitions: Transitions, wanted: bool | None
) -> Form | None:
    """The same for a capacity beside general laws, and for a model too large to expand."""
    needed = rule.capacity is not None and (rule.form != "rates" or _is_given(rule, setting))
    if wanted is False:
        if needed:
            raise ModelError("this capacity leaves no pgfs in closed form")
        return None
    is_large = _is_large(transitions, setting) and not _needs_transforms(setting)
    if setting.statement.gaps is not None or not (wanted or needed or is_large):
        return None
    try:
        return BlockForm(setting, rule, transitions)
    except Unsuited as error:
        if needed:
            raise ModelError(f"a capacity needs falls of a bounded size, and {error}") from None
        states, phases = len(transitions.boundary), len(transitions.phases)
        if states > _MOST_STATES or phases > _MOST_PHASES:
            raise ModelError(
                f"with {phases} phases and {states} states below the threshold, the model is too "
                f"large to expand. Solving it in blocks needs falls of a bounded size, and {error}"
            ) from None
        return None


def releases_many(setting: Setting, transitions: Transitions) -> bool:
    """Whether a change of phase lets many leave a time's pool at once, as when c servers return.

    The time's closed form then divides a remainder by w^c, for a pole w that tends to 0 as s grows.
    That cancels too much to be inverted in floats.
    """
    statement, far = setting.statement, 10**6
    times = [x for x in statement.declared.values() if isinstance(x, FifoTime)]
    counts = [statement.declared.get(x.count) for x in times]
    for count in (x.value for x in counts if isinstance(x, Observed) and not x.value.draws):
        sizes = [count.function(far, *phase) for phase in transitions.large]
        if sizes and None not in sizes and max(sizes) - min(sizes) > _MOST_RELEASED:
            return not statement.in_slots
    return False


def _is_large(transitions: Transitions, setting: Setting) -> bool:
    """By the size of the linear system, and the number of indeterminates in it."""
    phases, states = len(transitions.large), len(transitions.boundary)
    atoms = sum(not each.has(setting.z) for each in setting.field.atoms)
    # Without a general law, each state below the threshold lengthens the kernel's coefficients.
    most = 28 if setting.statement.rule and setting.statement.rule.form == "rates" else 40
    return (
        phases > 20
        or states > most
        or (phases > 4 and phases * atoms >= 90)
        or states * atoms > 650
    )


def _is_given(rule: Rule, setting: Setting) -> bool:
    """The pgfs of a finite buffer keep its capacity a symbol."""
    return rule.capacity is not None and not setting.specialised(rule.capacity).is_Symbol


def _needs_transforms(setting: Setting) -> bool:
    """A result that is built on another's pgf needs that in closed form."""
    return any(
        isinstance(each, Compound | BusyPeriod)
        or (isinstance(each, Typed) and each.kind in ("pgf", "laplace"))
        for each in setting.statement.declared.values()
    )
