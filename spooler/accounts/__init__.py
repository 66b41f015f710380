"""Accounts and their credentials: the file of users, the directory, sessions and API tokens."""
