"""Measurements of speed, memory and quality. Each module prints Markdown tables."""
