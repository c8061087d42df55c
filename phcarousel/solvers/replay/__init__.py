"""The waits along a record of picks, in their order."""
