"""For each ready-made solver, the options to tune and the presets to try first."""
