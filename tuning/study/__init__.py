"""The durable side of a study: its store, its instances, its runs and its clock."""
