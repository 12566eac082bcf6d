"""Load whatever kind of answer a file holds."""

from __future__ import annotations

from os import PathLike
from typing import Any

from robustcell.api.comparison import Comparison
from robustcell.api.frontier import Frontier
from robustcell.api.simulation import Simulation
from robustcell.api.stress_test import StressTest
from robustcell.results.answer import Answer
from robustcell.results.front import ParetoFront
from robustcell.results.result import Result
from robustcell.results.serialisation import read_saved
from robustcell.risk.evaluation import Evaluation
from robustcell.risk.model_evaluation import ModelEvaluation
from robustcell.studies.study import Study
from robustcell.studies.sweep import Sweep
from robustcell.uncertainty.errors import InputError

KINDS: dict[str, Any] = {
    "result": Result,
    "answer": Answer,
    "model-evaluation": ModelEvaluation,
    "comparison": Comparison,
    "evaluation": Evaluation,
    "frontier": Frontier,
    "pareto": ParetoFront,
    "simulation": Simulation,
    "stress": StressTest,
    "sweep": Sweep,
    "study": Study,
}


def load_answer(path: str | PathLike[str]) -> Any:
    """Any answer, from a `Result` to a `Study`, that was saved as JSON.

    Args:
        path: The JSON file.

    Raises:
        InputError: If it is no saved answer, is damaged, or comes from a newer release.
    """
    content = read_saved(path, *KINDS)
    try:
        return KINDS[content["kind"]].from_dict(content)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path}: the {content['kind']} is damaged ({error}). Make and save it again."
        ) from None
