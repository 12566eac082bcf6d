"""Others' problems in a study: MPS, LP and SMPS files, which travel with their tasks as cases do."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from robustcell.programs.reading import format_of
from robustcell.results.result import Result
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interrupted, interruptible

PROGRAM = "program"  # stands where a case has its model's name
DECOMPOSING = ("benders", "extensive")


@dataclass(frozen=True)
class ProgramFile:
    name: str  # of the file that is solved
    files: Mapping[str, bytes] = field(repr=False)
    perturb: float | None = None
    model = PROGRAM

    @classmethod
    def at(cls, path: Path, perturb: float | None) -> ProgramFile:
        from robustcell.programs.smps import ENDINGS, sibling

        is_smps = format_of(path) == "smps"
        paths = [sibling(path, kind) for kind in ENDINGS] if is_smps else [path]
        try:
            return cls(path.name, {p.name: p.read_bytes() for p in paths}, None if is_smps else perturb)
        except OSError as error:
            raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None

    @property
    def is_stochastic(self) -> bool:
        return format_of(self.name) == "smps"

    @cached_property
    def fingerprint(self) -> str:
        digests = [hashlib.sha256(content).hexdigest() for content in self.files.values()]
        return " ".join([*digests, str(self.perturb)])

    def solved(self, options: Mapping[str, Any]) -> Result:
        """The objective stands as `total_cost`, and the whole answer is in `details`."""
        from robustcell.api.program_files import solve_file

        given = {
            name: options[name] for name in ("treatment", "solver", "time_limit", "gap", "threads", "seed")
        }
        given |= {"method": options["method"]} if self.is_stochastic else {}
        with tempfile.TemporaryDirectory() as folder, interruptible():
            for name, content in self.files.items():
                Path(folder, name).write_bytes(content)
            answer, stopped = (
                solve_file(Path(folder, self.name), perturb=self.perturb, **given),
                interrupted(),
            )
        return Result(
            model=PROGRAM,
            case=self.name,
            procedure=options["procedure"],
            treatment=answer.treatment.name,
            status=answer.status,
            total_cost=answer.objective,
            bound=answer.bound,
            gap=answer.gap,
            solver=answer.solver,
            method=options["method"],
            seconds=answer.seconds,
            seed=options["seed"],
            interrupted=stopped,
            notes=answer.notes,
            details={"answer": answer.to_dict()},
        )
