"""SMAC behind `ask` and `tell`, with every workaround that it needs."""
