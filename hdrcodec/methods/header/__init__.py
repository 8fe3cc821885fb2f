"""Our header, which compand, sidecar and exact files have."""
