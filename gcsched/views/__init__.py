"""What a planner is handed: a plan in any file format, and what a pallet place is worth."""
