"""The next-event engine."""
