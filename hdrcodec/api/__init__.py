"""The public functions. They check options, and pick a format and a method."""
