"""Filter banks and gain control, after Li, Sharan and Adelson (2005)."""
