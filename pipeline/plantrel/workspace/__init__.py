"""The work on a workspace: its sources, loading, corrections, alerts and published reports."""
