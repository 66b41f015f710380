"""The job store, the scheduler and the worker processes."""
