"""This package holds the job store, the runner of each queue, and the worker processes."""
