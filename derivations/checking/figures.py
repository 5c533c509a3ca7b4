"""Judging a printed number against a computed one."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from derivations.checking.verdicts import Verdict

UNSTABLE = "unstable"
# How a claim's author marks a number that is not within its rounding.
_MARKS = {"?": "last digit", "~": "drift", "!": "figure"}
_PRINTED = re.compile(rf"({UNSTABLE}|[-+]?[\d.]+(?:[eE][-+]?\d+)?)(%?)([?~!]?)")


@dataclass(frozen=True)
class Figure:
    """A number as printed, such as 0.7565 or -3.60%, with the cause on record if it is off."""

    text: str
    value: float
    unit: float
    scale: int
    recorded_cause: str | None

    @classmethod
    def of(cls, text: str) -> "Figure":
        match = _PRINTED.fullmatch(text.replace("−", "-"))
        if match is None:
            raise ValueError(f"{text!r} is not a printed number")
        digits, percent, mark = match.groups()
        value = math.nan if digits == UNSTABLE else float(digits)
        unit = 0 if digits == UNSTABLE else 10.0 ** int(Decimal(digits).as_tuple().exponent)
        return cls(digits + percent, value, unit, 100 if percent else 1, _MARKS.get(mark))

    def judged(self, computed: Any, tolerance: float = 0, drift: float = 0) -> Verdict:
        """`computed` is NaN where the queue is unstable. A `tolerance` adds to the rounding."""
        value = float(computed) * self.scale
        if math.isnan(value) or math.isnan(self.value):
            values = (UNSTABLE if math.isnan(value) else value, self.text)
            if values[0] == values[1]:
                return Verdict(verdict="agrees", values=values)
            return Verdict(verdict="refuted", cause="figure", values=values)
        gap, tolerance = abs(value - self.value), tolerance * self.scale
        verdict = Verdict(
            verdict="refuted", values=(value, self.text), difference=value - self.value
        )
        stated = f"a tolerance of {tolerance:.2g}" if tolerance else "its printed rounding"
        if gap <= self.unit / 2 * (1 + 1e-9) + tolerance:
            return replace(verdict, verdict="agrees", reason=f"within {stated}")
        if drift and gap <= drift * self.scale:
            return replace(verdict, cause="drift", reason=f"past {stated}, but within {drift:g}")
        if not tolerance and gap <= 1.5 * self.unit:
            return replace(verdict, cause="last digit", reason="off by one in the last digit")
        return replace(verdict, cause="figure", reason=f"not within {stated}")

    def on_record(self, verdict: Verdict) -> Verdict:
        recorded: Any = "refuted" if self.recorded_cause else "agrees"
        return replace(verdict, recorded=recorded, _recorded_cause=self.recorded_cause)
