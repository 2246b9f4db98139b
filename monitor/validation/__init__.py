"""Validating templates and procedures: differential testing, and symbolic comparison."""
