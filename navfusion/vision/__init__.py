"""Feature tracking and the multi-state constraint camera model."""
