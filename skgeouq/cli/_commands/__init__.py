"""One module a command, each with a ``run`` from the flags to a result."""
