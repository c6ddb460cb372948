"""The portfolio stage of a study: run each candidate on each instance, and build the model from that."""
