"""One small log, its plain values, and ways to save it."""

import warnings
from contextlib import contextmanager
from datetime import UTC, datetime

from mfotl.errors import MfotlWarning
from mfotl.values import identity
from monitor import Case, Event

ROWS = [
    ["case", "activity", "timestamp", "amount", "resource", "urgent", "due", "case:client"],
    ["007", "Café order", "2024-01-15T09:00:00", "1234.5", "Zoë", "true", "2024-02-20", "gold"],
    ["007", "pay, now", "2024-01-15T14:30:10", "20.25", "Ann", "false", "2024-02-03", "gold"],
    ["NA", "Café order", "2024-02-03T10:00:00", "-3.5", "NA", "true", "2024-03-25", "silver"],
    ["NA", "ship", "2024-02-13T16:45:00", "", "Ann", "false", "2024-03-01", "silver"],
]


def seconds(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def _event(row):
    own = dict(zip(ROWS[0][4:7], row[4:7], strict=True)) | ({"amount": float(row[3])} if row[3] else {})
    return Event(row[1], seconds(row[2]), own)


CASES = [
    Case("007", tuple(map(_event, ROWS[1:3])), {"client": "gold"}),
    Case("NA", tuple(map(_event, ROWS[3:])), {"client": "silver"}),
]


def as_csv(rows=ROWS, delimiter=",", end="\n"):
    return "".join(delimiter.join(f'"{cell}"' if "," in cell else cell for cell in row) + end for row in rows)


def cases(log):
    return [log.case(number) for number in range(log.case_count)]


def exactly(found):
    """Return cases in a form whose equality tells 1 from 1.0, and takes nan for nan."""

    def typed(attributes):
        return {key: identity(value) for key, value in attributes.items()}

    return [
        (case.id, typed(case.attributes), [(each.activity, each.time, typed(each.attributes)) for each in case.events])
        for case in found
    ]


@contextmanager
def silence():
    """Fail on any warning of ours."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", MfotlWarning)
        yield
