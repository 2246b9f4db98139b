"""Why a case or an activation has its verdict: proofs that follow the definition, and truth tables."""

from monitor.views.explanations.explanation import Explanation
from monitor.views.explanations.selecting import explain

__all__ = ["Explanation", "explain"]
