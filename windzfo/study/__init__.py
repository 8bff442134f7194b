"""The schema, and reading a study into a job."""
