"""This package serves the web page, the JSON API and the routes for monitoring."""
