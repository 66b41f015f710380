"""Listening, TLS and access control, shared by the web page and the ways in."""
