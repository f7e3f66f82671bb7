def live() -> None:
    pass
