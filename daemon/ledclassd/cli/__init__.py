"""The ledclass command: a client that knows the daemon only through D-Bus."""
