"""Take jobs from the folders that people drop files into."""
