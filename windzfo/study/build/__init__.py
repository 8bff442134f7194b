"""Reading a checked study and its files into a job that can run. Read prepare.py first."""
