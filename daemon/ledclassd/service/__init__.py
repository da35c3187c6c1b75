"""The ledclassd process: its command line, wiring and life under a service manager."""
