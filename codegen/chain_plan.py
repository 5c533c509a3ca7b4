"""The plan for a model that its module solves state by state."""

from typing import Any

from codegen.plan import Output, Plan, literal
from derivations.algebra.nodes import Fact
from derivations.derivation import Derivation, results_of
from derivations.driver import run_stages
from derivations.errors import ModelError
from derivations.results.quantities import Quantity, expansion_of
from derivations.stating.declarations import FifoTime
from derivations.stating.model import Model
from derivations.tracing.setting import Setting


class ChainPlan(Plan):
    """The results are facts about the solved chain. Its tables follow them."""

    base, evaluation = "ChainFormulas", "ChainEvaluation"

    def __init__(self, derivation: Derivation, class_name: str = "_Formulas") -> None:
        self.class_name = class_name
        super().__init__(derivation)
        form, general = self.stages.form, self.general
        assert form is not None
        general.recordable = True
        general.settings["solver"] = form.solver.__name__

        def name(table: str, suffix: str) -> str:
            return "_".join(filter(None, [general.table(table), suffix]))

        general.settings |= {name(*key): literal(value) for key, value in form.data.items()}
        for key, member in form.members.items():
            variables = member.variables
            general.add(
                name(*key), member.about, member.value, *variables or (), call=variables == ()
            )

    @classmethod
    def beside_closed_forms(cls, model: Model) -> "ChainPlan":
        stages = run_stages(Setting(model, {}), tabled=True, in_formulas=False)
        if stages.form is None:
            raise ModelError("this rule cannot be solved state by state")
        return cls(Derivation(stages), "_InBlocks")

    def _new_class(self, *arguments: Any) -> Any:
        formulas = super()._new_class(*arguments)
        formulas.tables = {**self.prefixes, "moves ": "moves"}
        return formulas

    def _output(self, name: str, attribute: str) -> Output:
        result, prefix = self.derivation[name], self.prefixes[name]
        about = results_of(self.derivation).descriptions[name]
        if not isinstance(result, Quantity):
            self.general.add(prefix, about, result)
            return Output(name, attribute, prefix, about, "number", "number")
        kind = expansion_of(result).kind
        self.general.add(f"{prefix}_mean", f"The mean of {name}.", result.mean)
        if kind == "mean":
            return Output(name, attribute, prefix, about, kind, "Quantity")
        if not any(each.what.startswith("time_") for each in result.variance.atoms(Fact)):
            self.general.add(f"{prefix}_variance", f"The variance of {name}.", result.variance)
        if isinstance(self.stages.setting.statement.declared.get(name), FifoTime):
            helper = "ChainSlots" if kind == "pgf" else "ChainTime"
            return Output(name, attribute, prefix, about, kind, helper)
        self.general.add(f"{prefix}_pgf", f"The pgf of {name}.", result.pgf, self.derivation.z)
        self.general.add_code(f"{prefix}_moment", "", ["k"], f'self.fact("moment", "{prefix}", k)')
        return Output(name, attribute, prefix, about, kind, "ChainCount")
