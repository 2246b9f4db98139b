"""From verdicts of engines to results: specifications, checking, measures and queries."""
