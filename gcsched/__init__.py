"""Schedule warehouse orders on parallel machines under a limit on open pallets."""
