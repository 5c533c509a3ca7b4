"""What one question can come to, and the guard that sorts it."""

import signal
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Outcome = Literal["right", "refused", "wrong", "crashed", "hung"]
FAULTS: tuple[Outcome, ...] = ("wrong", "crashed", "hung")

# Of processor time, so that a busy machine changes nothing.
MOST_SECONDS = 60


class Finding(NamedTuple):
    """An outcome other than a right answer."""

    outcome: Outcome
    question: str
    detail: str


class _Hung(BaseException):
    """No handler in the product may swallow it."""


@dataclass
class Findings:
    """The outcomes of the questions put to one model."""

    right: int = 0
    others: list[Finding] = field(default_factory=list)
    seconds: list[tuple[float, str]] = field(default_factory=list)

    @property
    def faults(self) -> list[Finding]:
        return [each for each in self.others if each.outcome in FAULTS]

    @property
    def has_hung(self) -> bool:
        return any(each.outcome == "hung" for each in self.others)

    @property
    def counts(self) -> Counter[str]:
        return Counter({"right": self.right}) + Counter(each.outcome for each in self.others)

    def judge(self, question: str, is_right: bool, detail: str) -> None:
        self.right += is_right
        self.others += [Finding("wrong", question, detail)] * (not is_right)

    @contextmanager
    def guarded(self, question: str) -> Iterator[None]:
        """Ends a block that fails, warns of its accuracy or runs too long, and notes which."""
        start = time.process_time()
        try:
            with _time_limit(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                warnings.simplefilter("error", RuntimeWarning)
                yield
        except _Hung:
            self.others.append(Finding("hung", question, f"no answer in {MOST_SECONDS} s"))
        except Exception as error:
            outcome: Outcome = "refused" if _is_deliberate(error) else "crashed"
            detail = str(error) if outcome == "refused" else traceback.format_exc(-4)
            self.others.append(Finding(outcome, question, detail))
        self.seconds.append((time.process_time() - start, question))


def _is_deliberate(error: Exception) -> bool:
    """Whether qderive raised it, in words of its own."""
    *_, last = traceback.extract_tb(error.__traceback__)
    is_ours = "site-packages" not in last.filename and (last.line or "").startswith(
        ("raise", "warnings.warn")
    )
    # A fault of the engine may be passed on as if it were the model's.
    is_blamed = "Error: " in str(error)
    return isinstance(error, ValueError | RuntimeWarning) and is_ours and not is_blamed


@contextmanager
def _time_limit() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _Hung

    if not hasattr(signal, "setitimer"):
        yield
        return
    handler = signal.signal(signal.SIGPROF, stop)
    outer, _ = signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, outer)
        signal.signal(signal.SIGPROF, handler)
