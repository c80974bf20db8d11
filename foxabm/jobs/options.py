"""Groups of arguments that several jobs share. Each group checks its values when it is made."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foxabm.common import provenance
from foxabm.common.arguments import require_path, true_or_false
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE
from foxabm.common.progress import Progress, progress_from, silent
from foxabm.errors import InputError, option, require_choice
from foxabm.parallel import count_workers
from foxabm.planning.policy import METHODS, Policy
from foxabm.population import Population, Simulator, simulate
from foxabm.population.random_streams import choose_seed
from foxabm.population.simulation import choose_engine, keeps_rows
from foxabm.propagation.distribution import require_tolerance
from foxabm.propagation.refinement import ROUNDING
from foxabm.storage.folder import NewFolder
from foxabm.validation import require_alpha

if TYPE_CHECKING:
    from foxabm.population.fox import Fox


@dataclass
class Accuracy:
    """How the policy is solved, and the numerical error that the exact route aims for."""

    method: str = "auto"
    tolerance: float = DEFAULT_TOLERANCE

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        self.tolerance = require_tolerance(self.tolerance)

    @property
    def flags(self) -> dict[str, Any]:
        """The command-line flags that give these values."""
        return {"method": self.method, "tolerance": self.tolerance}

    def is_met(self, error: Any) -> Any:
        """Return whether an error is within the tolerance, or is only floating-point rounding."""
        return error <= max(self.tolerance, ROUNDING)

    def tolerance_notes(self, error: float, where: str = "") -> list[str]:
        """Return a note if this error is above the tolerance. `where` says which result has it."""
        if self.is_met(error):
            return []
        return [
            f"The calculation did not reach the tolerance of {self.tolerance:g}{where}: the "
            f"exact shares have an estimated error of up to {error:.2g}."
        ]


@dataclass
class VerdictOptions:
    """The options of a verdict. `alpha` is its false-alarm rate.

    With `against="paper"`, the foxes are compared with the exact result on the grid of the paper's
    Appendix B.
    """

    alpha: float = DEFAULT_ALPHA
    against: str | None = None

    def __post_init__(self) -> None:
        require_alpha(self.alpha)
        self.alpha = float(self.alpha)
        if self.against is not None:
            require_choice("against", self.against, ["paper"])

    @property
    def flags(self) -> dict[str, Any]:
        """The command-line flags that give these values."""
        return {"against": self.against, "alpha": self.alpha}


@dataclass
class Workers:
    """Where the work is done: on a number of local workers, or on an executor."""

    count: int | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        if self.count is not None:
            self.count = count_workers(self.count)
            if hasattr(self.executor, "get_executor"):  # a Dask client
                asked = option("workers", self.count)
                warnings.warn(f"{asked} does not limit a Dask cluster.", stacklevel=4)


@dataclass
class Simulation:
    """Which foxes are simulated, and which tables are kept. The fields are arguments of `run`."""

    foxes: int = DEFAULT_FOXES
    seed: int | None = None  # without one, the job draws it
    world: str | None = None
    engine: str = "auto"
    fox_class: "type[Fox] | None" = None
    rows: bool | None = None
    trials: bool = False

    def __post_init__(self) -> None:
        self.engine, self.foxes = choose_engine(self.engine, self.foxes, self.fox_class)
        if self.seed is not None:
            self.seed = choose_seed(self.seed)
        self.rows = keeps_rows(self.rows, self.foxes)
        self.trials = true_or_false("trials", self.trials)

    @property
    def flags(self) -> dict[str, Any]:
        """The command-line flags that give these values."""
        return {
            "seed": self.seed,
            "foxes": self.foxes,
            "world": self.world,
            "engine": self.engine,
            "trials": self.trials,
        }

    @property
    def request(self) -> dict[str, Any]:
        """What must be the same, apart from the seed, for an interrupted job to resume."""
        return {
            "number of foxes": self.foxes,
            "world": self.world,
            "engine": self.engine,
            "fox class": self.fox_class and provenance.fingerprint_of_class(self.fox_class),
            "choice of rows": self.rows,
            "choice of trials": self.trials,
        }

    @property
    def notes(self) -> list[str]:
        """Notes for the report."""
        if self.fox_class is None:
            return []
        return [
            f"The foxes were of your class {self.fox_class.__name__}. The command line cannot use "
            "that class, so repeat this job from Python."
        ]

    def simulator(self, policy: Policy) -> Simulator:
        """Return a simulator of these foxes under a policy."""
        assert self.seed is not None
        return Simulator(policy, self.seed, self.engine, self.world, self.fox_class)

    def simulate(
        self,
        policy: Policy,
        workers: Workers,
        progress: Progress = silent,
        folder: Path | None = None,
    ) -> Population:
        """Simulate all these foxes under a policy."""
        return simulate(
            policy,
            self.foxes,
            seed=self.seed,
            world=self.world,
            engine=self.engine,
            fox_class=self.fox_class,
            rows=self.rows,
            trials=self.trials,
            workers=workers.count,
            executor=workers.executor,
            folder=folder,
            progress=progress,
        )


Destination = str | os.PathLike[str] | NewFolder | None


class Output:
    """Where the results are stored, and where progress is reported."""

    def __init__(
        self,
        out: Destination = None,
        overwrite: bool = False,
        progress: Progress | bool | None = None,
    ) -> None:
        if not isinstance(out, NewFolder | None):
            require_path("out", out)
        self.out = out
        self.overwrite = true_or_false("overwrite", overwrite)
        self.progress = progress_from(progress)


def refuse_unused(reason: str, **given_and_default: tuple[Any, Any]) -> None:
    """Raise `InputError` if any of these options, which cannot be used, is not at its default."""
    for name, (given, default) in given_and_default.items():
        if given != default:
            raise InputError(f"{option(name, given)} would have no effect, {reason}.")
