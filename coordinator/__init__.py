"""The coordinator: grants buckets, routes outputs, sizes the next bucket and keeps the store."""
