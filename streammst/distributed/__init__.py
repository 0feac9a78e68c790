"""All that knows of Dask: the client, its task runner, and the division of a solve among workers."""
