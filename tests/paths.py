"""Helpers that let tests of file names run on Windows too."""

import os

import pytest


def set_home(monkeypatch, folder):
    """Make ~ stand for this folder. Windows reads USERPROFILE, and other systems read HOME."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))


def not_on_windows(name):
    """Return a test's parameter for a file name that has one of the characters ? * : " < > |."""
    skip = pytest.mark.skipif(os.name == "nt", reason="Windows forbids this name")
    return pytest.param(name, marks=skip)
