"""This package describes what a printer can do, and delivers finished jobs to it."""
