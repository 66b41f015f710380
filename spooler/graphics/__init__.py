"""Interpret PDF content streams into display lists. Nothing here knows an output language."""
