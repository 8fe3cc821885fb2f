"""The ways to carry HDR with an 8-bit base, with one package for each. `table` lists them."""
