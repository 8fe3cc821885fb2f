"""MP4, QuickTime and Matroska files, through PyAV."""
