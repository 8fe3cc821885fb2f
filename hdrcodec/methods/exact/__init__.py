"""The exact method: every sample of the image travels beside the base, which is only for looking at."""
