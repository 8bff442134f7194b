"""Running a controller by the clock, on a simulated farm or a real one."""
