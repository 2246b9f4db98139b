"""The reference engine: `semantics` is the definition, `domain` what its quantifiers try."""
