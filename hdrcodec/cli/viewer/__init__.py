"""The page that `view` and `compare --report` write. It needs no other file and no network."""
