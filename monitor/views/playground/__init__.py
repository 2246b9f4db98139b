"""The playground: a page on this machine in which formulas are evaluated as one types."""
