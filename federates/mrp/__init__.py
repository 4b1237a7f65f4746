"""Material requirements planning: a pure planner, and the adapter that runs its plans."""
