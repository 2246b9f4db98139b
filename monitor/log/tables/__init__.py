"""Logs with a row for each event: CSV, workbooks, JSON Lines and data frames."""
