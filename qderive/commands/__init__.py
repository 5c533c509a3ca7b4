"""One file a command, each with a Click command named `command`."""
