"""The ways by which a job comes in."""
