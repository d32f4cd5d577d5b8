"""From cells under our field names to records: the last step, which every format and layout shares."""
