"""The columnar log, and a reader for each format."""
