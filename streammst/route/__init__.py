"""The one way through the code: open the input, plan a route of stages, and run it. `steps` has the three in order."""
