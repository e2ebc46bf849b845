"""The options for each process of the model: catchability, selectivity and recruitment."""
