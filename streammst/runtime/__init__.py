"""What work runs in: the job and its budget, tasks, files and scratch, and the calls that differ between systems."""
