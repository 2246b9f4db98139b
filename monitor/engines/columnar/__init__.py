"""The columnar engine. docs/engine.md describes how it works; `planner` is the place to start reading."""
