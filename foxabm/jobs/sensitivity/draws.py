"""Read the distribution of each key, and draw the design of a sensitivity analysis from them."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from foxabm.common.arguments import by_name
from foxabm.common.log_odds import Array
from foxabm.errors import InputError, option
from foxabm.jobs.sweep.axes import read_values
from foxabm.jobs.sweep.design import is_numeric, standard_keys
from foxabm.scenario import Learner
from foxabm.scenario.keys import WHOLE_NUMBER_KEYS, shortened
from foxabm.scenario.sections import to_number

_FORMS = "Give a range LOW:HIGH, values a,b,c, or a SciPy distribution such as beta(4,4)"
_FAMILY = stats.rv_continuous | stats.rv_discrete
_PROBES = np.linspace(0.01, 0.99, 25)  # the quantiles by which a distribution is recognised


@dataclass(frozen=True)
class Draw:
    """The distribution of one key.

    `text` gives it as `--draw` does, and `words` as a report does. `quantile` is the inverse of its
    cumulative distribution function.
    """

    text: str
    words: str
    quantile: Callable[[Array], Array]

    @property
    def request(self) -> list[Any]:
        """What must be the same for an interrupted job to resume."""
        return [self.text, *self.quantile(_PROBES).tolist()]


def read_draws(given: Mapping[str, Any], custom_learner: Learner | None) -> dict[str, Draw]:
    """Return the distribution of each key, under its standard spelling, or refuse them."""
    if not by_name("draw", given, '{"cost": "5:30"}'):
        example = option("draw", "5:30", key="cost")
        raise InputError(f"A sensitivity analysis needs something to draw, as in {example}.")
    draws = {}
    for key, value in zip(standard_keys(given, custom_learner), given.values(), strict=True):
        try:
            draws[key] = _read(key, value, is_numeric(key, custom_learner))
        except (ValueError, TypeError) as error:
            shown = shortened(value) if isinstance(value, str) else "..."
            raise InputError(f"{key}={shown}: {str(error).removesuffix('.')}.") from None
    return draws


def _read(key: str, given: Any, numeric: bool) -> Draw:
    """Return one key's distribution, or raise `ValueError` with the reason why there is none."""
    is_text, is_whole = isinstance(given, str), key in WHOLE_NUMBER_KEYS
    if is_text and (call := re.fullmatch(r"\s*(\w+)\((.*)\)\s*", given)):
        given, is_text = _frozen(*call.groups()), False
    is_distribution = hasattr(given, "ppf") or hasattr(given, "icdf")
    if not numeric:
        if is_distribution or not isinstance(given, Iterable) or (is_text and ":" in given):
            raise ValueError("this key is not a number, so list its values, as in a,b,c")
        words = given.split(",") if isinstance(given, str) else given
        return _one_of(key, [str(word).strip().lower() for word in words])
    if is_distribution:
        return _from_scipy(given, is_whole)
    if is_text and ":" in given:
        return _uniform(key, given.split(":"), is_whole)
    values = read_values(given)
    return _one_of(key, [int(x) if is_whole and x.is_integer() else x for x in values])


def _uniform(key: str, ends: list[str], is_whole: bool) -> Draw:
    """Return the uniform distribution on a range, or on its whole numbers with both ends."""
    if len(ends) != 2:
        raise ValueError(f"a range has two parts, and no count. {_FORMS}")
    low, high = map(to_number, ends)
    if low == high:
        raise ValueError(f"there is nothing to draw. Use {option('set', ends[0], key=key)}")
    if low > high:
        raise ValueError("give the lower end of the range first")
    words = f"{low:g} to {high:g}"
    if not is_whole:
        return Draw(f"{low!r}:{high!r}", f"uniform from {words}", lambda u: low + (high - low) * u)
    if not (low.is_integer() and high.is_integer() and high < 2**53):
        raise ValueError("this key counts steps, so the ends must be whole numbers")
    return Draw(
        f"{low:.0f}:{high:.0f}",
        f"any whole number from {words}",
        lambda u: np.floor(low + (high + 1 - low) * u).astype(int),
    )


def _one_of(key: str, values: list[Any]) -> Draw:
    """Return the distribution in which each value in the list is equally likely."""
    if len(set(values)) < 2:
        raise ValueError(
            f"there is nothing to draw. {_FORMS}, or use {option('set', 'X', key=key)}"
        )
    listed = np.array(values, object if isinstance(values[0], str) else None)
    words = shortened(", ".join(f"{x:g}" if isinstance(x, float) else str(x) for x in values))
    return Draw(
        ",".join(map(str, values)),
        f"one of {words}",
        lambda u: listed[(u * len(listed)).astype(int)],
    )


def _frozen(name: str, arguments: str) -> Any:
    """Return the SciPy distribution that text such as "lognorm(0.5, scale=19)" names."""
    family = getattr(stats, name.lower(), None)
    if not isinstance(family, _FAMILY):
        raise ValueError(f"scipy.stats has no distribution called {name}. {_FORMS}")
    pairs = [word.rpartition("=") for word in arguments.split(",") if word.strip()]
    named = {name.strip(): to_number(value) for name, _, value in pairs if name}
    try:
        return family(*(to_number(value) for name, _, value in pairs if not name), **named)
    except TypeError:
        shapes = f"{family.shapes}, and then " if family.shapes else ""
        others = "loc and scale" if isinstance(family, stats.rv_continuous) else "loc"
        raise ValueError(f"{family.name} takes {shapes}optionally {others}") from None


def _from_scipy(distribution: Any, is_whole: bool) -> Draw:
    """Return a SciPy distribution, of either the older kind (`ppf`) or the newer (`icdf`)."""
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    family, text = getattr(distribution, "dist", None), "YOUR_DISTRIBUTION"
    name = str(getattr(family, "name", ""))
    if family is not None and type(getattr(stats, name, None)) is type(family):
        named = [f"{key}={value}" for key, value in distribution.kwds.items()]
        text = f"{name}({','.join([*map(str, distribution.args), *named])})"
    if getattr(distribution, "shapes", None):
        raise ValueError(f"give the distribution its parameters: {distribution.shapes}")
    with np.errstate(all="ignore"):
        probes = np.asarray(quantile(_PROBES), float)
    if probes.shape != _PROBES.shape or not np.isfinite(probes).all():
        raise ValueError("this distribution's parameters are not valid for a single number")
    if is_whole and (probes % 1).any():
        raise ValueError("this key counts steps, so use a range or a discrete distribution")
    words = "a distribution given in Python" if text == "YOUR_DISTRIBUTION" else f"SciPy's {text}"
    return Draw(text, words, lambda u: np.asarray(quantile(u)).astype(int if is_whole else float))


def saltelli_design(draws: dict[str, Draw], samples: int, seed: int) -> pd.DataFrame:
    """Return the (keys + 2) * samples cells from which `sobol.py` estimates the indices.

    A scrambled Sobol sequence gives two independent samples of all the keys, A and B. The design is
    A, then B, and then for each key a copy of A with that key's column taken from B.
    """
    sequence = stats.qmc.Sobol(2 * len(draws), seed=np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):  # the job has its own note on powers of 2
        # Points are multiples of 2^-30. Adding half of that keeps every quantile finite.
        a, b = np.hsplit(sequence.random(samples) + 2.0**-31, 2)
    columns = {}
    for k, (key, draw) in enumerate(draws.items()):
        in_a, in_b = draw.quantile(a[:, k]), draw.quantile(b[:, k])
        columns[key] = np.concatenate([in_a, in_b, *(in_b if x == key else in_a for x in draws)])
    return pd.DataFrame(columns)
