"""Speed, scale, skill and coverage, measured beside the peers. Run them from the clone."""
