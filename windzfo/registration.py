"""The name under which Gymnasium knows our environment."""

ENVIRONMENT = "windzfo/Farm-v0"


def register_environment() -> None:
    """Tell Gymnasium where the environment is, without importing it."""
    import gymnasium

    if ENVIRONMENT not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT, "windzfo.environment:FarmEnv")
