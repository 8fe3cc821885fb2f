"""Our header, and the steps that the methods which use it share: compand and sidecar."""
