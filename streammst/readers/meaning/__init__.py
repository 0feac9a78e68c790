"""What a table means. Every container is turned into a `Table`, and `decision.decide` alone reads it."""
