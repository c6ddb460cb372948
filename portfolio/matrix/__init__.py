"""The portfolio stage of a study: run each candidate on each day, and build the model from that."""
