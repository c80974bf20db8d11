"""The commands for experiments on people and animals: planning one, and fitting it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import DEFAULT_SUBJECTS, LEARNERS

if TYPE_CHECKING:
    from foxabm.scenario import Learner, Scenario

Learners = Annotated[
    list[str] | None,
    Option("--learners", metavar="A,B", help=f"By default, all of: {', '.join(LEARNERS)}."),
]
AddedLearner = Annotated[
    str | None, Option("--learner", metavar="FILE.py:CLASS", help="Add a learner of your own.")
]
Free = Annotated[
    list[str] | None,
    Option("--free", metavar="KEY", help="Free one more key, such as learner.lapse. Repeatable."),
]


@app.command(
    epilog=examples(
        "fit simple trials.csv --group drug",
        "fit task.toml lab.xlsx --column site=deck --dug 1 --passed 2 --learners delta,optimal",
    )
)
def fit(
    scenario: o.ScenarioName,
    trials: Annotated[
        Path, Argument(metavar="TRIALS", help="A table with a subject, a choice and an outcome.")
    ],
    learners: Learners = None,
    learner: AddedLearner = None,
    free: Free = None,
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="Compare the groups that this column names.")
    ] = None,
    column: o.Column = None,
    where: o.Where = None,
    dug: o.Dug = None,
    passed: o.Passed = None,
    missed: o.Missed = None,
    changes: o.Set = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Fit learners to observed choices, and compare them."""
    task, custom = _task_and_learner(scenario, changes, learner)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.fit(
            task,
            trials,
            learners=learners,
            learner=custom,
            free=free or (),
            group=group,
            columns=o.pairs("--column", column),
            where=o.conditions(where),
            dug=dug,
            passed=passed,
            missed=missed,
            seed=seed,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "fit", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


@app.command(
    epilog=examples(
        "recover simple --foxes 40 --sites 4",
        "recover task.toml --sites 6 --learners delta,delta-asymmetric --draw noise=0.2:0.4",
    )
)
def recover(
    scenario: o.ScenarioName,
    foxes: Annotated[
        int, Option(metavar="N", parser=o.whole_number, help="Subjects in the experiment.")
    ] = DEFAULT_SUBJECTS,
    sites: Annotated[
        int,
        Option(metavar="K", parser=o.whole_number, help="Sites (decks, blocks) for each subject."),
    ] = 1,
    repeats: Annotated[
        int,
        Option(metavar="R", parser=o.whole_number, help="Experiments simulated from each learner."),
    ] = 1,
    learners: Learners = None,
    learner: AddedLearner = None,
    free: Free = None,
    draw: Annotated[
        list[str] | None,
        Option(metavar="KEY=LOW:HIGH", help="The range of a true parameter. Repeatable."),
    ] = None,
    from_fit: Annotated[
        Path | None, Option("--from", metavar="FIT_FOLDER", help="Draw subjects like this fit's.")
    ] = None,
    changes: o.Set = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Simulate a planned experiment, and show what it can tell apart."""
    task, custom = _task_and_learner(scenario, changes, learner)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.recover(
            task,
            foxes,
            sites,
            repeats=repeats,
            learners=learners,
            learner=custom,
            free=free or (),
            draw=o.pairs("--draw", draw),
            from_fit=from_fit,
            seed=seed,
            workers=workers,
            executor=client,
            out=o.folder_for(out, "recover", scenario),
            overwrite=overwrite,
            progress=progress,
        )
    present(findings, as_json=json)


def _task_and_learner(
    name: str, changes: list[str] | None, learner: str | None
) -> tuple["Scenario", "Learner | None"]:
    """A user's learner is one candidate among others here, so it stays out of the scenario."""
    from foxabm.cli.learner_file import read_learner
    from foxabm.scenario.loading import apply_learner_changes, load

    settings = {key.lower(): value for key, value in o.pairs("--set", changes).items()}
    custom = None if learner is None else read_learner(learner)
    if custom is not None:
        custom, settings = apply_learner_changes(custom, settings)
    return load(name, settings), custom
