"""The paper's two approximations of a rig: base shapes alone, and base shapes with their pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..shapes import Driver
from .activation import Activation, Term
from .problem import Problem, Quadratic


class Reduction:
    """Shapes A·`mixing` that agree with the rig with one controller fully on, and at `order` 2 with a pair."""

    def __init__(self, whole: Activation, order: int) -> None:
        count = whole.controller_count
        driving = {tuple(sorted({driver.controller for driver in term.drivers})) for term in whole.terms}
        pairs = sorted(pair for pair in driving if len(pair) == 2 <= order)
        self.pairs = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        left, right = self.pairs.T
        alone = np.eye(count)
        singles = whole(alone)
        corrections = whole(alone[:, left] + alone[:, right]) - singles[:, left] - singles[:, right]
        self.mixing = np.hstack([singles, corrections])
        groups = [*((index,) for index in range(count)), *pairs]
        self.activation = Activation([Term(tuple(map(Driver, group))) for group in groups], count)

    def __call__(self, problem: Problem) -> Problem:
        gram, linear = problem.quadratic
        reduced = Quadratic(self.mixing.T @ gram @ self.mixing, self.mixing.T @ linear)
        return replace(problem, activation=self.activation, quadratic=reduced)


def reduced(problem: Problem, order: int) -> Problem:
    return problem.activation.cached(Reduction, order)(problem)
