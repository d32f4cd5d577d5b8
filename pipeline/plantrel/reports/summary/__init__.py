"""What a first screen says: why EAF changed, what to do, and how units compare. Nothing here reads or draws."""
