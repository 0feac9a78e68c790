"""The planner, and a folder for each family of methods. Methods yield edge records (see weights.py)."""
