"""The one table that every format is read into: its header, its columns and its rows."""
