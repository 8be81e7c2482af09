"""The test behind the selector `score-test`, at the lowest of its candidates."""

from typing import Any

from pydantic import Field

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.hypothesis import Hypothesis
from evtsim._methods.selectors._candidates import Candidates
from evtsim._methods.selectors.score_test import ScoreTest


class OneShape(Hypothesis):
    title = "xi is the same above every candidate"
    source = ScoreTest.source
    least_k = None
    no_test = "The test needs two usable candidates, and a fitted xi above -1/2."

    candidates: Candidates = Field(ScoreTest().candidates)

    def microseconds(self, n: int, k: Any) -> float:
        return ScoreTest(candidates=self.candidates).microseconds(n, k)

    def p_values(self, samples: Samples, k: Any) -> Floats:
        return ScoreTest(candidates=self.candidates).choose(samples).curves[1][:, 0]
