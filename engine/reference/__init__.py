"""The path tracer that real-time pictures are checked against, and the figures that compare two pictures."""
