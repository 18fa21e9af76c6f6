"""A trial is a model, solved as it is and perhaps under a change, and then judged."""

import random
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from . import abstract, economics, heat, hydraulics, reactors
from .changes import KINDS, PLAIN, Change
from .judge import judge
from .solving import solve
from .writing import applies

PROCESSES = (*hydraulics.FAMILIES, *reactors.FAMILIES, *heat.FAMILIES, *economics.FAMILIES)
ABSTRACT = abstract.FAMILIES


@dataclass(frozen=True)
class Trial:
    family: type
    seed: int
    kind: str = "plain"
    with_help: bool = False  # from the parts that otherwise wait until a search is slow
    has_sizes: bool = False
    is_averse: bool = False

    def __str__(self):
        return f"{self.family.__name__}-{self.seed}-{self.kind}"

    @property
    def changes(self):
        return [PLAIN] if self.kind == "plain" else [PLAIN, Change(self.kind, self.seed)]

    def model(self):
        model = self.family(self.seed)
        if self.has_sizes:
            model.give_sizes()
        if self.is_averse:
            model.make_averse()
        return model

    def run(self, limit, quiet=True):
        """The answers, of which the plain model's is first, and their faults."""
        model = self.model()
        with tempfile.TemporaryDirectory() as folder:
            answers = [
                solve(model, change, Path(folder, change.kind), limit, quiet, self.with_help)
                for change in self.changes
            ]
        return answers, judge(model, answers)


def trial(seed):
    """Two in five are plain process models, two changed ones, and one a changed abstract model."""
    rng = random.Random(f"trial {seed}")
    share = rng.random()
    family = rng.choice(PROCESSES if share < 0.8 else ABSTRACT)
    if share < 0.4:
        return Trial(family, seed)
    model = family(seed)
    return Trial(family, seed, next(k for k in rng.sample(KINDS, len(KINDS)) if applies(k, model)))


def sized_trial(seed):
    """Half have a continuous first stage, a quarter CVaR, and a quarter both."""
    share = random.Random(f"sized {seed}").random()
    return replace(trial(seed), has_sizes=share < 0.75, is_averse=share >= 0.5)


def assert_sound(chosen, limit=60):
    """The limit only ends a stall."""
    answers, faults = chosen.run(limit)
    assert not faults, faults
    assert all(answer.closed for answer in answers), answers
    return answers
