def interfaces() -> None:
    pass
