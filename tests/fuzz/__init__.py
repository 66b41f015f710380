"""Coverage-guided fuzzing of the spooler's own parsers. See docs/fuzzing.md."""
