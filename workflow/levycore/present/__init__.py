"""Tables, figures and the report. Internal to the study."""
