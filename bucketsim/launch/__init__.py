"""Where federates run: in this process, in processes, in containers or on other hosts."""
