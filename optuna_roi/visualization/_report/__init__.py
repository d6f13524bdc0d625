"""The page of ``write_report``."""
