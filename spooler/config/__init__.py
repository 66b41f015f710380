"""The daemon's configuration: its keys, and how a YAML file becomes them."""
