"""The commands that work on one scenario: run, exact, simulate and trace.

Each imports its job only when it runs, so that `--help` is quick.
"""

from pathlib import Path
from typing import Annotated

from foxabm.cli import options as o
from foxabm.cli.root import app, examples
from foxabm.cli.terminal import present, working
from foxabm.common.defaults import DEFAULT_ALPHA, DEFAULT_FOXES, DEFAULT_TOLERANCE


@app.command(epilog=examples("run cues", "run simple --set cost=2 --foxes 1e6 --seed 1"))
def run(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: o.Foxes = DEFAULT_FOXES,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = DEFAULT_TOLERANCE,
    against: o.Against = None,
    alpha: o.Alpha = DEFAULT_ALPHA,
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    rows: o.Rows = None,
    trials: o.Trials = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Simulate foxes, check them against the exact result, and report.

    This finds the foxes' policy (when to dig), computes the exact share of foxes that end with each
    belief, simulates individual foxes, and tests whether the two agree. It prints the main results
    and a verdict (PASS, FAIL or INCONCLUSIVE), and writes a folder with the tables and an HTML
    report.
    """
    from foxabm.jobs.options import Accuracy, Output, Simulation, VerdictOptions, Workers
    from foxabm.jobs.run import run_foxes

    loaded = o.scenario_of(scenario, changes, learner)
    with working(scheduler, resumes=True) as (progress, client):
        findings = run_foxes(
            loaded,
            Accuracy(method, tolerance),
            Simulation(foxes, seed, world, engine, rows=rows, trials=trials),
            VerdictOptions(alpha, against),
            Workers(workers, client),
            Output(o.folder_for(out, scenario), overwrite, progress),
        )
    present(findings, as_json=json)


@app.command(epilog=examples("exact cues", "exact simple --set steps=100 --json"))
def exact(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    learner: o.Learner = None,
    method: o.Method = "auto",
    tolerance: o.Tolerance = DEFAULT_TOLERANCE,
    out: Annotated[
        Path | None,
        o.option("--out", "DIR", "A folder for the results and report.", "write no files"),
    ] = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Compute the exact result, without simulating any foxes.

    This finds the foxes' policy (when to dig), and carries the probability distribution of their
    beliefs forward step by step. The shares of foxes that it prints therefore have no sampling
    error.
    """
    from foxabm.jobs.options import Accuracy, Output
    from foxabm.jobs.run import run_exact

    loaded = o.scenario_of(scenario, changes, learner)
    with working() as (progress, _):
        findings = run_exact(loaded, Accuracy(method, tolerance), Output(out, overwrite, progress))
    present(findings, as_json=json)


@app.command(epilog=examples("simulate cues --seed 1", "simulate cues --foxes 1e7 --rows"))
def simulate(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    learner: o.Learner = None,
    foxes: o.Foxes = DEFAULT_FOXES,
    seed: o.Seed = None,
    world: o.World = None,
    method: o.Method = "auto",
    engine: o.Engine = "auto",
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    rows: o.Rows = None,
    trials: o.Trials = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Simulate foxes, without computing the exact result.

    This finds the foxes' policy (when to dig), simulates individual foxes, and prints the shares
    that end with each belief. It writes a folder with the tables and an HTML report. It gives no
    verdict: use `foxabm run` for that.
    """
    from foxabm.jobs.options import Accuracy, Output, Simulation, Workers
    from foxabm.jobs.run import run_foxes

    loaded = o.scenario_of(scenario, changes, learner)
    with working(scheduler, resumes=True) as (progress, client):
        findings = run_foxes(
            loaded,
            Accuracy(method),
            Simulation(foxes, seed, world, engine, rows=rows, trials=trials),
            verdict_options=None,
            workers=Workers(workers, client),
            output=Output(o.folder_for(out, scenario), overwrite, progress),
        )
    present(findings, as_json=json)


@app.command(epilog=examples("trace cues --seed 1 --fox 7"))
def trace(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    learner: o.Learner = None,
    seed: o.Seed = None,
    fox: Annotated[
        int,
        o.option("--fox", "K", "The number of the fox, counting from 0.", parser=o.whole_number),
    ] = 0,
    world: o.World = None,
    method: o.Method = "auto",
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Print and draw the life of one fox, step by step.

    This shows what the fox met, chose and believed in each step. With the same scenario, options
    and seed, it is the fox that has this number in the results of `foxabm run`.
    """
    from foxabm.jobs.options import Output
    from foxabm.jobs.trace import run_trace

    loaded = o.scenario_of(scenario, changes, learner)
    with working() as (progress, _):
        output = Output(o.folder_for(out, "trace", scenario), overwrite, progress)
        findings = run_trace(loaded, output, seed=seed, fox=fox, world=world, method=method)
    present(findings, as_json=json)
