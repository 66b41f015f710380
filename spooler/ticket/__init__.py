"""A job's options, as they are given (`options`) and as they are settled against a printer (`settling`)."""
