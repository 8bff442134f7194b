"""Closed-loop control: the supervisor, the controllers that it runs, and its uplift estimate.

Read supervisor.py first. farm_controller.py has the contract that a closed-loop controller meets,
and limits.py and dispatch.py keep the farm within its limits on power.
"""
