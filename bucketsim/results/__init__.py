"""What a run found. Everything here derives from run.db."""
