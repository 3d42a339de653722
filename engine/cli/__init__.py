"""The `veduta` command."""
