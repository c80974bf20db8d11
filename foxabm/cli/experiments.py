"""The commands for experiments on people or animals: recover plans one, and fit analyses it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

import foxabm
from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import DEFAULT_SUBJECTS, LEARNERS
from foxabm.errors import InputError

if TYPE_CHECKING:
    from foxabm.scenario import Learner, Scenario

Learners = Annotated[
    list[str] | None,
    o.option(
        "--learners",
        "A,B",
        f"The learners to compare, separated by commas, from: {', '.join(LEARNERS)}.",
        "all of them",
    ),
]
AddedLearner = Annotated[
    str | None,
    o.option(
        "--learner",
        "FILE.py:CLASS",
        "Add a custom learning rule to those compared: a subclass of foxabm.Learner in this "
        "Python file.",
    ),
]
Free = Annotated[
    list[str] | None,
    o.option(
        "--free",
        "KEY",
        "Also estimate this parameter, such as learner.lapse, instead of fixing it at the "
        "scenario's value. May be repeated.",
    ),
]
Fix = Annotated[
    list[str] | None,
    o.option(
        "--fix",
        "KEY=VALUE",
        "Hold a parameter that would be estimated at this value, as in learner.bias=0. May be "
        "repeated.",
    ),
]


@app.command(
    epilog=examples(
        "fit simple trials.csv --group drug --effect anxiety",
        "fit simple data/ --column fox=file --where 'phase!=practice'",
        "fit task.toml lab.xlsx --column site=deck --dug 1 --passed 2 --learners delta,optimal",
    )
)
def fit(
    scenario: o.ScenarioName,
    trials: Annotated[
        list[Path],
        Argument(
            metavar="TRIALS...",
            help="A table with a row for each trial, and columns for the subject, the choice and "
            "the outcome. It may be a CSV, Excel, Parquet, Feather or Stata file. Several files, "
            "or those in a folder, are joined.",
        ),
    ],
    learners: Learners = None,
    learner: AddedLearner = None,
    free: Free = None,
    fix: Fix = None,
    group: Annotated[
        str | None,
        o.option(
            "--group",
            "COLUMN",
            "Compare parameters between groups of subjects. This column gives each one's group.",
            "no groups",
        ),
    ] = None,
    effect: Annotated[
        list[str] | None,
        o.option(
            "--effect",
            "COLUMN",
            "Estimate how each parameter depends on this column, such as a treatment or a "
            "questionnaire score. It must be constant within a subject. May be repeated.",
        ),
    ] = None,
    column: o.Column = None,
    where: o.Where = None,
    dug: o.Dug = None,
    passed: o.Passed = None,
    missed: o.Missed = None,
    changes: o.Set = None,
    seed: o.Seed = None,
    workers: o.TaskWorkers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Fit learning rules to observed choices, and compare the rules.

    This estimates each subject's parameters under each learner (learning rule), and reports which
    learner explains the choices best. It tests that learner for misfit, and tries each conclusion
    again with a habit and a free starting point. The scenario describes the task. A subject is
    called a fox, an approach is a dig, and a loss is a badger. docs/fitting.md is a guide.
    """
    task, custom = _task_and_learner(scenario, changes, learner, learners, free)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.fit(
            task,
            trials,
            learners=learners,
            learner=custom,
            free=free or (),
            fix=o.pairs("--fix", fix),
            group=group,
            effects=effect or (),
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
        "recover simple --sites 10 --learners delta-asymmetric --effect badger_rate=1 --repeats 20",
    )
)
def recover(
    scenario: o.ScenarioName,
    foxes: Annotated[
        int,
        o.option(
            "--foxes", "N", "The number of subjects in the experiment.", parser=o.whole_number
        ),
    ] = DEFAULT_SUBJECTS,
    sites: Annotated[
        int,
        o.option(
            "--sites",
            "K",
            "The number of sites for each subject. A site is something that is learned about "
            "separately, such as one deck of cards or one block of trials.",
            parser=o.whole_number,
        ),
    ] = 1,
    repeats: Annotated[
        int,
        o.option(
            "--repeats",
            "R",
            "The number of experiments to simulate from each learner.",
            parser=o.whole_number,
        ),
    ] = 1,
    learners: Learners = None,
    learner: AddedLearner = None,
    free: Free = None,
    fix: Fix = None,
    draw: Annotated[
        list[str] | None,
        o.option(
            "--draw",
            "KEY=LOW:HIGH",
            "Draw each subject's true value of this parameter uniformly from this range, as in "
            "rate=0.1:0.3. May be repeated.",
            "the ranges in docs/fitting.md",
        ),
    ] = None,
    gap: Annotated[
        float | None,
        o.option(
            "--gap",
            "SIZE",
            "Add this much to each subject's gap between its rates or weights for badgers and "
            "rabbits, on the logit or log scale.",
            "none",
        ),
    ] = None,
    effect: Annotated[
        list[str] | None,
        o.option(
            "--effect",
            "KEY=SIZE",
            "Split the subjects into two groups, and add this much to a parameter in the second, "
            "on its transformed scale, as in badger_rate=1.2. May be repeated.",
        ),
    ] = None,
    from_fit: Annotated[
        Path | None,
        o.option(
            "--from",
            "FIT_FOLDER",
            "Draw the subjects' true parameters from the distribution that an earlier `foxabm "
            "fit` estimated, such as that of a pilot study. Its built-in learners become the "
            "default.",
        ),
    ] = None,
    changes: o.Set = None,
    seed: o.Seed = None,
    workers: o.TaskWorkers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Simulate a planned experiment, to see what it could detect.

    This simulates the experiment from each learner (learning rule), and then fits every learner to
    each simulated data set. It reports how often the true learner is identified, how well its
    parameters are recovered, and the power for each conclusion of a fit. The scenario describes the
    task. docs/fitting.md is a guide.
    """
    task, custom = _task_and_learner(scenario, changes, learner, learners, free)
    with working(scheduler, resumes=True) as (progress, client):
        findings = foxabm.recover(
            task,
            foxes,
            sites,
            repeats=repeats,
            learners=learners,
            learner=custom,
            free=free or (),
            fix=o.pairs("--fix", fix),
            draw=o.pairs("--draw", draw),
            gap=gap,
            effects=o.pairs("--effect", effect),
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
    name: str,
    changes: list[str] | None,
    learner: str | None,
    learners: list[str] | None,
    free: list[str] | None,
) -> tuple["Scenario", "Learner | None"]:
    """Return the scenario that describes the task, and the custom learner if there is one.

    In a fit the custom learner is one candidate among several, so it is not put into the scenario.
    Any --set that names one of its parameters is applied to the learner. One that no learner would
    use is refused.
    """
    from foxabm.cli.learner_file import read_learner
    from foxabm.jobs.fit.request import LearnersToFit
    from foxabm.scenario.loading import apply_learner_changes, load

    settings = {key.lower(): value for key, value in o.pairs("--set", changes).items()}
    custom = None if learner is None else read_learner(learner)
    if custom is not None:
        custom, settings = apply_learner_changes(custom, settings)
    task = load(name, settings)
    for key in LearnersToFit.of(task, learners, custom, free or ()).unused_keys:
        if key in settings:
            raise InputError(
                f"--set {key}={settings[key]} would have no effect, because each of these learners "
                "has that key as a free parameter, or does not have it. Leave it out. --fix holds "
                "a free parameter, --learners chooses the rules, and in recover --draw sets a free "
                "parameter's true values."
            )
    return task, custom
