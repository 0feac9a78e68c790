"""What a route is made of. Each stage says what it needs, and turns the result of the stage before it into its own."""
