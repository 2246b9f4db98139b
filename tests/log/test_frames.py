import io
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mfotl.errors import MfotlError
from monitor import parse_trace, read_log
from tests.log.samples import CASES, as_csv, cases, exactly, silence

POLARS = pl.read_csv(as_csv().encode(), schema_overrides={"case": pl.String}, try_parse_dates=True)
PANDAS = pd.read_csv(io.StringIO(as_csv()), dtype={"case": str}, keep_default_na=False, na_values=[""])
INSTANTS = pd.to_datetime(PANDAS["timestamp"], utc=True)
FRAMES = {
    "polars": POLARS,
    "lazy": POLARS.lazy(),
    "categorical": POLARS.cast({pl.String: pl.Categorical}),
    "zone": POLARS.with_columns(pl.col("timestamp").dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")),
    "pandas": PANDAS,
    "pandas_zone": PANDAS.assign(timestamp=INSTANTS.dt.tz_convert("America/Lima")),
    "pandas_seconds": PANDAS.assign(timestamp=INSTANTS.dt.as_unit("s")),
    "pandas_objects": PANDAS.assign(timestamp=INSTANTS).astype(object),
    "pandas_nullable": PANDAS.convert_dtypes().astype({"activity": "category"}),
    "pandas_index": PANDAS.set_index(["case", "timestamp"]),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=list(FRAMES))
def test_frames(frame):
    with silence():
        assert exactly(cases(read_log(frame))) == exactly(CASES)


def test_types():
    columns = {
        "f": pl.Series([0.1], dtype=pl.Float32),
        "u": pl.Series([2**64 - 1], dtype=pl.UInt64),
        "d": [Decimal("1.50")],
        "s": [{"a": [1, 2]}],
        "t": [timedelta(minutes=1)],
        "n": [float("nan")],
    }
    log = read_log(pl.DataFrame({"case": [1.0], "activity": ["a"], "time": [0], **columns}))
    expected = parse_trace(f"a{{f: 0.1, u: {2**64 - 1}, d: 1.5, s:a:0: 1, s:a:1: 2, t: 60.0}}")
    assert exactly(cases(log)) == exactly(cases(expected))


def test_later_changes_do_not_reach_the_log():
    frame = pd.DataFrame({"case": [1, 1, 1], "activity": "a", "time": [0, 1, 2], "x": [1, 1.0, "one"]})
    log = read_log(frame)
    frame.loc[0, "x"] = 9
    assert exactly(cases(log)) == exactly(cases(parse_trace("a{x: 1} a{x: 1.0} a{x: one}")))


def test_faults():
    with pytest.raises(MfotlError, match="row 1: this row has no case"):
        read_log(pd.DataFrame({"case": ["a", np.nan], "activity": "a"}))
    with pytest.raises(MfotlError, match="type int is no log"):
        read_log(5)


class Listed(list):
    """Has what is used of pm4py's EventLog, EventStream and Trace."""

    def __init__(self, items, **attributes):
        super().__init__(items)
        self.attributes, self.classifiers = attributes, {"by x": ["x"]}


def test_pm4py_objects():
    event = {"concept:name": "a", "time:timestamp": datetime.fromtimestamp(5, UTC), "x": True, "y": float("nan")}
    nested = {"z": {"value": 1, "children": {"unit": "kg"}}}
    log = Listed([Listed([event | nested], k=2.0), Listed([])])
    assert exactly(cases(read_log(log))) == exactly(cases(parse_trace("{k: 2.0} a@5{x: true, z: 1, z:unit: kg} ; {}")))
    assert read_log(log, classifier="by x").activities.to_list() == ["true"]
    assert cases(read_log(Listed([event | {"case:concept:name": 1}]))) == cases(parse_trace("a@5{x: true}"))
