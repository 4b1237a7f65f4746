"""Every measure, port and column against a value worked out by hand.

The unit is the hour, a bucket has four, and the warm-up ends within a bucket.
"""
