"""Pictures, each drawn from saved results."""
