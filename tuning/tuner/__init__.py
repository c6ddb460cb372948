"""The tuning stage of a study: search, race and result."""
