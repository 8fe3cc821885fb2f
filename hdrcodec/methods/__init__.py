"""The ways to carry HDR with an 8-bit base. `table` lists them, and `pipeline` runs their steps.

`base`, `header` and `maps` hold what they share. No method imports another.
"""
