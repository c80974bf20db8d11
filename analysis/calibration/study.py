"""Fit the simulated experiments, and print how often each conclusion was reached.

    python -m analysis.calibration.study [--experiments N] [--seed S] [--keep FILE]

Each experiment is fitted by `foxabm.fit`, with the two delta learners. Where the arms differ, the
arm is given as an effect. With `--keep`, each result is also added to that file, and those already
in it are not computed again. The table is in docs/conclusions.md.
"""

import argparse
import json
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy import stats

import foxabm
from analysis.calibration.designs import MEASURES, POPULATIONS, Conclusions, Measure
from analysis.sizes import size

Experiment = tuple[str, int, int]  # the population, the study's seed and the experiment's number


def conclusions_of(experiment: Experiment) -> Conclusions:
    """Simulate one experiment, fit it, and return its conclusions."""
    name, seed, number = experiment
    people = size(POPULATIONS[name], replace(POPULATIONS[name], subjects=4, sites=1))
    trials = people.trials(np.random.default_rng([seed, zlib.crc32(name.encode()), number]))
    options = {"effects": ["arm"] if people.effect else [], "seed": number, "workers": 1}
    fit = foxabm.fit("simple", trials, learners="delta,delta-asymmetric", **options)
    return fit.to_dict()["conclusions"]


def row_of(measure: Measure, found: list[Conclusions]) -> str:
    """Return a row of the table. A share of experiments has its exact binomial interval."""
    values = np.array([measure.of(each) for each in found])
    if values.dtype == bool:
        low, high = stats.binomtest(int(values.sum()), len(values)).proportion_ci()
    else:
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
    met = "met" if measure.low <= values.mean() <= measure.high else "MISSED"
    return (
        f"| {measure.population} | {measure.name} | {values.mean():.0%} ({low:.0%} to {high:.0%}) "
        f"| {measure.low:.0%} to {measure.high:.0%} | {met} |"
    )


def main() -> None:
    """Read the arguments, run the experiments that are left, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=size(100, 2))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    numbers, keep = range(arguments.experiments), arguments.keep
    lines = keep.read_text().splitlines() if keep and keep.exists() else []
    found = {tuple(experiment): result for experiment, result in map(json.loads, lines)}

    every = [(name, arguments.seed, number) for number in numbers for name in POPULATIONS]
    left = [experiment for experiment in every if experiment not in found]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for experiment, result in zip(left, pool.map(conclusions_of, left), strict=True):
            found[experiment] = result
            if keep:
                with keep.open("a") as file:
                    print(json.dumps([experiment, result]), file=file)
    for measure in MEASURES:
        print(row_of(measure, [found[measure.population, arguments.seed, n] for n in numbers]))


if __name__ == "__main__":
    main()
