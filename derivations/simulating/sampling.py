"""Random draws for a rule, and a memory of where each sequence of draws leads."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derivations.errors import InputError
from derivations.simulating.point import Point
from derivations.simulating.probabilities import batch_rate, probabilities, stream_of
from derivations.stating.arrivals import Arrivals, During, FirstBatch, brings_customers
from derivations.stating.blame import blamed_on_model
from derivations.stating.clocks import Clocked
from derivations.stating.declarations import State, StateFunction
from derivations.stating.endless import StepBudget
from qnumerics.laws.distribution import Distribution

Stream = Callable[[], Any]

_BLOCK = 512
_MOST_REMEMBERED = 200_000


def stream(block: Callable[[], np.ndarray]) -> Stream:
    """One value a call, from arrays that are made as needed."""
    return itertools.chain.from_iterable(block().tolist() for _ in itertools.count()).__next__


class Sampler:
    """The random numbers of one replication.

    Time passes within draws of arrivals, so it also adds up the time spent at each `content`.
    """

    def __init__(self, point: Point, seed: Any) -> None:
        self.point, self.rng = point, np.random.default_rng(seed)
        self.content = 0
        self.room: Any = math.inf
        self.time_at: defaultdict[int, float] = defaultdict(float)
        # If customers are followed: the time, and when each of them came and each span began.
        self.now, self.follows = 0.0, False
        self.came: list[float] = []
        self.began: list[float] = []
        self._streams: dict[tuple[int, bool], Stream] = {}

    def sample(self, law: Distribution, size: int) -> np.ndarray:
        """Draws from a law with numbers for parameters. A race's outcome may give fewer."""
        if isinstance(law, Clocked):
            return law.drawn(self.sample, self.rng, size)
        if type(law).sample is Distribution.sample:
            chances = probabilities(law)
            return self.rng.choice(len(chances), size, p=chances)
        try:
            values = np.asarray(law.sample(self.rng, size))
        except (ValueError, ZeroDivisionError) as error:
            raise InputError(f"{law!r} is not a valid distribution: {error}") from None
        if values.shape != (size,) or not np.all(values >= 0):
            raise InputError(f"the sample of {law!r} must be `size` numbers, none negative")
        return values.astype(int) if np.all(values % 1 == 0) else values

    def stream(self, law: Distribution, timed: bool = False) -> Stream:
        """Draws one at a time, from a law that `point.law` gave."""
        key = id(law), timed
        if key not in self._streams:
            if timed and brings_customers(law):
                self._streams[key] = self._timed(law)
            else:
                plain = law.law if isinstance(law, Arrivals) else law
                self._streams[key] = stream(lambda: self.sample(plain, _BLOCK))
        return self._streams[key]

    def _timed(self, law: Any) -> Stream:
        arrivals = stream_of(law)
        rate = batch_rate(arrivals)
        # Arrivals are a sequence of gaps, each ended by a batch.
        if not rate:
            gap = stream(lambda: np.full(_BLOCK, np.inf))
        elif arrivals.continuous:
            gap = stream(lambda: self.rng.exponential(1 / rate, _BLOCK))
        else:
            gap = stream(lambda: self.rng.geometric(rate, _BLOCK))
        batch = self.stream(self.point.law(FirstBatch(arrivals)))
        duration = self.stream(law.time) if isinstance(law, During) else lambda: 1

        def wait_for_batch(wait: float) -> None:
            self.time_at[min(self.content, self.room)] += wait
            self.content += (count := batch())
            if self.follows:
                self.now += wait
                self.came += [self.now] * (count - max(min(self.content - self.room, count), 0))

        def first_batch() -> int:
            before = self.content
            self.began += [self.now] * self.follows
            wait_for_batch(gap())
            return self.content - before

        def during() -> int:
            left, before = duration(), self.content
            if left % 1 and not arrivals.continuous:
                raise InputError(f"{law.time!r} is not a whole number of slots")
            self.began += [self.now] * self.follows
            while (wait := gap()) <= left:
                wait_for_batch(wait)
                left -= wait
            self.time_at[min(self.content, self.room)] += left
            self.now += left
            return self.content - before

        return first_batch if isinstance(law, FirstBatch) else during


@dataclass(slots=True)
class _Draw:
    """A place where a rule draws, and what follows each value seen so far."""

    next_value: Stream
    following: dict[Hashable, Any] = field(default_factory=dict)


class Remembered:
    """Calls a function of the state with random draws, and gives `finish(result, state, arrived)`.

    A rule depends on nothing but its state and draws, so a path seen before is looked up. That is
    several times quicker than running it, as it may compute with symbols.
    """

    def __init__(
        self,
        function: StateFunction,
        sampler: Sampler,
        finish: Callable[[Any, State, int], Any],
        timed: bool = False,
    ) -> None:
        self._function, self._sampler, self._finish, self._timed = function, sampler, finish, timed
        self._paths: dict[Hashable, Any] = {}
        self._size = 0

    def __call__(self, state: State) -> Any:
        node, drawn = self._paths.get(state), []
        while type(node) is _Draw:
            drawn.append(value := node.next_value())
            node = node.following.get(value)
        return self._run(state, drawn) if node is None else node[0]

    def _run(self, state: State, drawn: list[Any]) -> Any:
        """Run the function, with the draws already made and then fresh ones."""
        streams: list[Stream] = []
        arrived = 0

        def draw(law: Distribution) -> Any:
            nonlocal arrived
            streams.append(self._stream(law))
            if len(drawn) < len(streams):
                drawn.append(streams[-1]())
            value = drawn[len(streams) - 1]
            arrived += value if brings_customers(law) else 0
            return value

        with blamed_on_model(self._function.place), StepBudget(self._function):
            result = self._function(draw, *state)
            if hasattr(result, "__next__"):
                result = list(result)
            outcome = self._finish(result, state, arrived)
        if self._size < _MOST_REMEMBERED:
            self._remember([state, *drawn], streams, outcome)
        return outcome

    def _stream(self, law: Distribution) -> Stream:
        return self._sampler.stream(self._sampler.point.law(law), self._timed)

    def _remember(self, keys: list[Hashable], streams: list[Stream], outcome: Any) -> None:
        table = self._paths
        for key, next_value in zip(keys, streams, strict=False):
            if key not in table:
                table[key] = _Draw(next_value)
                self._size += 1
            table = table[key].following
        table[keys[-1]] = (outcome,)
        self._size += 1
