"""`python -m veduta` is the `veduta` command."""

from veduta.cli.main import main

main()
