"""The files that users write, read so that every fault can be traced to its line."""
