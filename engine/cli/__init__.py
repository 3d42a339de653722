"""The `veduta` command."""

import time

STARTED = time.perf_counter() - time.process_time()  # the interpreter's own start counts
