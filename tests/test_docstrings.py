"""The examples in docstrings run, and the public names are fully documented."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import foxabm
from foxabm.report import figures

PACKAGE = Path(foxabm.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if ">>>" in path.read_text(encoding="utf-8")
)
PUBLIC = [
    pytest.param(item, id=name)
    for module in (foxabm, figures)
    for name in module.__all__
    if callable(item := getattr(module, name))
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_give_what_they_show(module, no_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module), verbose=False)
    assert outcome.attempted and not outcome.failed


def undocumented_parameters(item):
    """Those that have no entry of the form `name : type` or `name, other : type`."""
    entries = re.findall(r"(?m)^([\w, *]+) :", inspect.getdoc(item))
    documented = set(re.findall(r"\w+", " ".join(entries)))
    return [
        name
        for name, parameter in inspect.signature(item).parameters.items()
        if name not in documented and parameter.kind is not parameter.VAR_KEYWORD
    ]


@pytest.mark.parametrize("item", PUBLIC)
def test_each_public_name_has_an_example_and_documents_each_parameter(item):
    assert ">>>" in item.__doc__
    if item is not foxabm.InputError:  # an exception has no signature
        assert not undocumented_parameters(item)


def test_tab_completion_offers_few_names_and_each_is_documented():
    run = foxabm.run("simple", 300, seed=1, trials=True)
    for result in (run, run.policy, run.exact, run.population, run.verdict, run.policy.scenario):
        kind = type(result)
        assert ">>>" in kind.__doc__
        assert len(dir(result)) < 30
        for name in dir(result):
            assert hasattr(result, name)
            member = getattr(kind, name, None)
            has_docstring = not isinstance(member, int | float | str | None) and member.__doc__
            assert has_docstring or name in kind.__doc__, f"{kind.__name__}.{name}"
