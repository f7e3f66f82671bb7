def wireshark() -> None:
    pass
