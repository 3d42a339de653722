"""Built models: shapes as pages of clusters, the `.veduta` file that holds them, and the cache."""
