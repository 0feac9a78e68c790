"""What a state keeps from run to run: the forest, the samples, and the clusters' numbers."""
