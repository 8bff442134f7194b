"""What finished runs add up to, and the forms in which it leaves."""
