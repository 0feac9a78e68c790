"""A folder for each family of methods. Methods yield edge records (see weights.py), and `route` chooses among them."""
