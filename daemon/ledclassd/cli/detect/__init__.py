"""What `ledclass detect` finds, and the config that it makes of that."""
