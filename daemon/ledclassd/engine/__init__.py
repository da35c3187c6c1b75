"""Joins the LED class, the arbitration and the chips into what the front ends call."""
