"""From the flags to the samples, the places and the files that a command reads and writes."""
