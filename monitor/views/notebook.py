"""Results and explanations as HTML for notebooks: no scripts, and styles that reach nothing else on the page."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

from monitor.views.explanations.scenes import spell_value
from monitor.views.pages import asset, fragment
from monitor.views.timelines import Timeline, make_timeline

if TYPE_CHECKING:
    from monitor.conformance.queries import QueryResult
    from monitor.conformance.report import Report
    from monitor.views.explanations.explanation import Explanation

MOST_ROWS = 200
MOST_ANSWERS = 20
# A truth table evaluates the whole case, which is too slow to do unasked on a very long one.
LONGEST_TABLED_CASE = 5000


def _styled(macro: str, *arguments: object) -> str:
    body = fragment("notebook.html", macro, *arguments)
    return f'<style>{asset("shared.css")}</style><div class="mfotl sheet tex2jax_ignore mathjax_ignore">{body}</div>'


def report_html(report: Report) -> str:
    """Return the measures of each constraint as a table."""
    return _styled("report", report, [each.to_dict() for each in report.constraints[:MOST_ROWS]])


def query_html(result: QueryResult) -> str:
    """Return the first answers to a query as a table."""
    rows = [
        (answer.case, answer.position, *map(spell_value, answer.valuation.values()))
        for answer in islice(result, MOST_ANSWERS)
    ]
    return _styled("answers", len(result), ("case", "position", *result.variables), rows)


def _timeline(explanation: Explanation) -> Timeline:
    """Return as much of the timeline as fits a cell: without a script, nothing could scroll to the activation."""
    timeline = make_timeline(explanation, explanation._columns(11))
    return make_timeline(explanation, explanation._columns(7)) if timeline.wordy else timeline


def explanations_html(explanations: Sequence[Explanation]) -> str:
    """Return each explanation with its timeline, its proofs and its truth table."""
    items = [(each, _timeline(each)) for each in explanations]
    return _styled("explanations", items, LONGEST_TABLED_CASE)
