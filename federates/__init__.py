"""The federate interface, the loop that serves one, and the built-in kinds."""
