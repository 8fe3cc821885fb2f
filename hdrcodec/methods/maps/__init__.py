"""What the screen map shares with the gain-map method."""
