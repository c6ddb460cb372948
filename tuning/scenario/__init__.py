"""irace's scenario files, as a target, instances and a budget."""
