"""A fixture that reads text as a file of observed trials."""

import pytest

from foxabm.tables import ReadingOptions, read_trials


@pytest.fixture
def read(tmp_path):
    def read(content, *options, extra=(), **named):
        path = tmp_path / "trials.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trials(path, ReadingOptions(*options, **named), extra=extra)

    return read
