"""The simulated board of `ledclass demo`, its processes and its show."""
