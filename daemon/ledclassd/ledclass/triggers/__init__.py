"""One file for each trigger. A new one also needs its line in the registry."""
