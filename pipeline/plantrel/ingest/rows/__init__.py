"""What a row is, and one converter for each kind of row to the cells of ordinary outage records."""
