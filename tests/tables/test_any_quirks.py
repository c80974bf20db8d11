"""A property of the reader: any clean table, saved with any quirks, is never misread in silence.

A quirk changes how the table is saved, and not what happened. An ordinary one must give the same
trials without a caution. After a doubtful one, a caution or a refusal is right too.
"""

import gzip
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from foxabm import InputError
from foxabm.tables import ReadingOptions, read_trials


@dataclass
class Saved:
    """A table as cells of text, with how it is written and the options that a user would give."""

    table: pd.DataFrame
    rng: np.random.Generator
    delimiter: str = ","
    options: dict = field(default_factory=lambda: {"columns": {"site": "deck"}})
    line_edits: list = field(default_factory=list)
    encoding: str = "utf-8"
    in_folder: bool = False
    is_zipped: bool = False

    def insert(self, **cells):
        """Insert a row of the first subject that has only these cells."""
        row = pd.DataFrame([dict.fromkeys(self.table, "") | {"subject": "s1"} | cells])
        at = self.rng.integers(len(self.table) + 1)
        self.table = pd.concat([self.table[:at], row, self.table[at:]], ignore_index=True)

    def recode(self, dug, passed):
        self.table["choice"] = self.table.choice.replace({"1": dug, "0": passed})

    def text(self, table):
        lines = [self.delimiter.join(row) for row in [list(table), *table.to_numpy()]]
        for edit in self.line_edits:
            lines = edit(lines)
        return "\r\n".join(lines) + "\r\n"


def clean_table(rng):
    subjects, blocks, length = rng.integers(1, 4), rng.integers(1, 4), rng.integers(3, 9)
    rows = []
    for subject in range(1, subjects + 1):
        for trial in range(1, blocks * length + 1):
            choice = ["1", "0"][trial - 1] if trial < 3 else rng.choice(["1", "0", ""])
            outcome = rng.choice(["5", "-20", "-1250"]) if choice == "1" else ""
            rows.append([f"s{subject}", str(trial), rng.choice(["A", "B"]), choice, outcome, ""])
    return pd.DataFrame(rows, columns=["subject", "trial", "deck", "choice", "outcome", "note"])


def keys_as_psychopy(saved):
    saved.recode("space", "None")
    saved.options |= {"dug": "space", "passed": "None"}


def keys_as_jspsych(saved):
    saved.recode(" ", "null")
    saved.options |= {"dug": " ", "passed": "null"}


def key_f_without_codes(saved):
    saved.recode("f", "None")


def practice(saved):
    saved.insert(trial="1", deck="A", choice="7", outcome="9", note="practice")
    saved.options["where"] = {"note": "!=practice"}


def instructions(saved):
    saved.insert(note="welcome")


def na_for_blanks(saved):
    saved.table = saved.table.replace("", "NA")


def shuffled(saved):
    saved.table = saved.table.sample(frac=1, random_state=saved.rng)


def columns_reversed(saved):
    saved.table = saved.table.iloc[:, ::-1]


def semicolons(saved):
    saved.delimiter = ";"


def tabs_in_utf_16(saved):
    saved.delimiter, saved.encoding = "\t", "utf-16"


def one_file_each(saved):
    saved.in_folder = True


def zipped(saved):
    saved.is_zipped = True


def repeated_header(saved):
    saved.line_edits.append(lambda lines: [*lines[:3], lines[0], "", *lines[3:]])


def title(saved):
    saved.line_edits.append(lambda lines: ["Study 2", "", *lines])


def trials_restart(saved):
    numbered = saved.table.trial.str.isdigit()
    saved.table.loc[numbered, "trial"] = [
        str((int(k) - 1) % 3 + 1) for k in saved.table.trial[numbered]
    ]


def grouped_digits(saved):
    saved.table["outcome"] = saved.table.outcome.replace("-1250", "-1.250")
    saved.delimiter = ";"


def stray_quotes(saved):
    first, last = sorted(saved.rng.choice(len(saved.table), 2, replace=False))
    saved.table.iloc[[first, last], saved.table.columns.get_loc("note")] = ['"ouch', 'moved 2"']


def second_header(saved):
    def edit(lines):
        flipped = [saved.delimiter.join(line.split(saved.delimiter)[::-1]) for line in lines]
        return [*lines[:2], flipped[0], *flipped[2:]]

    saved.line_edits.insert(0, edit)


def r_row_names(saved):
    def edit(lines):
        return [lines[0], *(f'"{k}"{saved.delimiter}{line}' for k, line in enumerate(lines[1:], 1))]

    saved.line_edits.insert(0, edit)


CODINGS = [keys_as_psychopy, keys_as_jspsych]
ORDINARY = [practice, instructions, na_for_blanks, columns_reversed, semicolons, tabs_in_utf_16]
ORDINARY += [one_file_each, zipped, repeated_header, title]
DOUBTFUL = [key_f_without_codes, grouped_digits, stray_quotes, second_header, r_row_names]
# Without their order, trials whose numbers restart are lost to any reader.
ORDERS = [shuffled, trials_restart]


def save(saved, folder):
    """Write the table, and return its path and its number of lines apart from the headers."""
    parts = saved.table.groupby("subject") if saved.in_folder else [("all", saved.table)]
    lines = 0
    for name, part in parts:
        text = saved.text(part)
        content, lines = text.encode(saved.encoding), lines + text.count("\n") - 1
        path = folder / f"{name}.csv"
        path.write_bytes(gzip.compress(content) if saved.is_zipped else content)
    return folder if saved.in_folder else path, lines


def some_of(quirks, most):
    return st.sets(st.sampled_from(quirks), max_size=most)


@settings(max_examples=400)
@given(
    st.integers(0, 2**32),
    some_of(CODINGS, 1),
    some_of(ORDINARY, 5),
    some_of(ORDERS, 1),
    some_of(DOUBTFUL, 2),
)
def test_the_same_trials_or_a_caution_or_a_refusal(
    tmp_path_factory, seed, coding, ordinary, order, doubtful
):
    rng = np.random.default_rng(seed)
    clean = clean_table(rng)
    saved, chosen = Saved(clean.copy(), rng), coding | ordinary | order | doubtful
    for quirk in filter(chosen.__contains__, [*CODINGS, *ORDERS, *ORDINARY, *DOUBTFUL]):
        quirk(saved)
    path, lines = save(saved, tmp_path_factory.mktemp("quirks"))
    may_be_doubted = doubtful or trials_restart in order
    try:
        trials = read_trials(path, ReadingOptions(**saved.options))
    except InputError:
        assert may_be_doubted
        return
    if trials.log.cautions:
        assert may_be_doubted
        return
    rows = trials.rows
    found = pd.DataFrame({"subject": rows.fox, "deck": rows.site}, dtype=str)
    found["choice"] = np.select([rows.missed, rows.dug], ["", "1"], "0")
    found["outcome"] = rows.outcome.map("{:.0f}".format).replace("nan", "")
    by_site = [
        each.sort_values(["subject", "deck"], kind="stable") for each in (found, clean[list(found)])
    ]
    assert by_site[0].to_numpy().tolist() == by_site[1].to_numpy().tolist()
    assert len(rows) + trials.log.left_out.total() == lines
