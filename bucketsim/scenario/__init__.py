"""Scenario files, and the federations that they describe."""
