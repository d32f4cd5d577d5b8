"""Turn outage records into spells: intervals of one unit's time, each in one state, that never overlap."""
