"""The yardstick for the paper's grid: a Polars query written for each constraint that `generate_model` makes."""

import numpy as np
import polars as pl

from declare2mfotl import Constraint
from monitor import Log

AMOUNT, RESOURCE = pl.col("amount"), pl.col("resource")
CORRELATIONS = {
    "same org:resource": pl.col("resource_t") == RESOURCE,
    "different org:resource": pl.col("resource_t") != RESOURCE,
    "T.amount > A.amount": pl.col("amount_t") > AMOUNT,
    "T.amount <= A.amount": pl.col("amount_t") <= AMOUNT,
    "T.amount > 500": pl.col("amount_t") > 500,
}


def to_frame(log: Log) -> pl.DataFrame:
    """Return a generated log with its text already coded as small integers, which is what Polars does fastest."""
    amount = log.attributes["amount"]
    columns = {
        "case": log.case_of,
        "time": log.times // log.ticks_per_second,
        "activity": np.array([int(name[1:]) for name in log.activities.values], dtype=np.int8)[log.activities.codes],
        "resource": log.attributes["org:resource"].codes.astype(np.int8),
        "amount": amount.values[amount.codes],
    }
    return pl.DataFrame(columns).with_row_index("row").set_sorted("row")


def _answered(activations: pl.LazyFrame, targets: pl.LazyFrame, constraint: Constraint, backward: bool) -> pl.LazyFrame:
    """Return the rows of the activations that have a target on one side."""
    near = (pl.col("time_t") - pl.col("time")).abs() <= int(constraint.interval.upper or 0)
    before, after = pl.col("row_t") < pl.col("row"), pl.col("row_t") > pl.col("row")
    if "Alternate" in constraint.template:
        activations = activations.with_columns(rival=pl.col("row").shift(1 if backward else -1))
        near &= (pl.col("row_t") > pl.col("rival") if backward else pl.col("row_t") < pl.col("rival")).fill_null(True)
    if constraint.correlation == "T.amount > 500":
        targets = targets.filter(CORRELATIONS[constraint.correlation])
        pairs = activations.join_asof(
            targets, left_on="row", right_on="row_t", strategy="backward" if backward else "forward"
        )
        return pairs.filter(near, pl.col("case") == pl.col("case_t")).select("row")
    keys = ["case", "resource"] if constraint.correlation.startswith("same") else ["case"]
    pairs = activations.join(targets, left_on=keys, right_on=[f"{key}_t" for key in keys], coalesce=False)
    side = pl.lit(True) if "Existence" in constraint.template else before if backward else after
    return pairs.filter(side, near, CORRELATIONS[constraint.correlation]).select("row")


def count(frame: pl.DataFrame, constraint: Constraint) -> tuple[int, int]:
    """Return the activations and fulfillments of a constraint."""
    backward = "Precedence" in constraint.template
    activation, target = (int(names[0][1:]) for names in constraint.parameters[:: -1 if backward else 1])
    activates = (pl.col("activity") == activation) & AMOUNT.ge(int(constraint.activation.split()[-1]))
    activations = frame.filter(activates)
    if "Chain" in constraint.template:
        rows = (activations["row"].cast(pl.Int64) + (-1 if backward else 1)).clip(0, len(frame) - 1)
        pairs = activations.hstack(frame[rows].rename(lambda name: f"{name}_t"))
        near = (pl.col("time_t") - pl.col("time")).abs() <= int(constraint.interval.upper or 0)
        same_case = pl.col("case") == pl.col("case_t")
        answered = len(
            pairs.filter(pl.col("activity_t") == target, same_case, near, CORRELATIONS[constraint.correlation])
        )
    else:
        targets = frame.lazy().filter(pl.col("activity") == target).rename(lambda name: f"{name}_t")
        both = "Existence" in constraint.template and constraint.correlation == "T.amount > 500"
        sides = [
            _answered(activations.lazy(), targets, constraint, side) for side in ([True, False] if both else [backward])
        ]
        answered = pl.concat(sides).select(pl.col("row").n_unique()).collect().item()
    return len(activations), len(activations) - answered if constraint.template.startswith("Not") else answered
