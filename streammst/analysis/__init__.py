"""What is made of a forest."""
