"""This package parses a job's options (`options`) and settles them against a printer (`settling`)."""
