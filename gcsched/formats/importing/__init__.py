"""From a grid of cells and a shop to days: its columns, its job lines, their times, their days, and a last check."""
