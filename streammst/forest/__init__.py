"""The result of a solve: the `Forest`, union-find, and the verifier."""
