"""A module for each command. It is named after the command, and defines the function `command`.

`SETTINGS`, if a module has it, is passed on to Typer. Heavy libraries are imported inside `command`.
"""
