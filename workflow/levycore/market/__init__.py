"""Reading and cleaning intraday files. Internal to the study."""
