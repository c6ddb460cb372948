"""Configuration spaces: the paper's, the extended one, and users' own."""
