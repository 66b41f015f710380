"""Start the service, follow its signals, and talk to systemd."""
