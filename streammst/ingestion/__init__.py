"""Edge blocks in, store out. `pipeline` has the steps in order."""
