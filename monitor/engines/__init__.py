"""Evaluators of prepared formulas. They know formulas and logs, and nothing of Declare."""
