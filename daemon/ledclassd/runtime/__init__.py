"""Keeps each chip showing its schedule: timers, bus workers, faults and recovery."""
