"""Selection problems as cost and feature tables, and the files that hold them."""
