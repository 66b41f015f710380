"""Put the service and the programs for CUPS in place on a system."""
