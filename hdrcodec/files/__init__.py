"""File formats, with one module or package for each. `table` lists them."""
