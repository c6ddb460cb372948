"""The durable side of a study: its store of runs, its clock and its workers."""
