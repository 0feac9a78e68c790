"""Pictures of a forest, and of its clusters. A large forest is first reduced to a sketch of a few groups."""
