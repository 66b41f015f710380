"""What people see of the daemon: the web page, the JSON API and the routes for monitoring."""
