"""Instance formats: how a study finds, stores, opens and describes instances."""
