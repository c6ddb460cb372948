"""Pictures of plans. matplotlib is loaded only when one is drawn."""
