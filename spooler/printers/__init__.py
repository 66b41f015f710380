"""What a printer can do, and how bytes reach it."""
