"""What is drawn over the lit surfaces."""
