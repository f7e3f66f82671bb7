"""Opens a file for reading in such a way that its writer can still rename or delete it."""

import os
import sys

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    _GENERIC_READ, _SHARE_READ_WRITE_DELETE, _OPEN_EXISTING = 0x8000_0000, 7, 3
    _create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    _create_file.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    _create_file.restype = HANDLE

    def open_shared(path: str, flags: int) -> int:
        """An `opener` for `open`. Python's own leaves out FILE_SHARE_DELETE."""
        sharing = _GENERIC_READ, _SHARE_READ_WRITE_DELETE
        handle = _create_file(os.fspath(path), *sharing, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, flags)

else:
    open_shared = os.open
