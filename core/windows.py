"""The Win32 calls that Python lacks, for what POSIX does by itself. Import this only on Windows."""

import ctypes
import os
import sys
from ctypes import wintypes
from pathlib import Path

assert sys.platform == "win32"

import msvcrt  # noqa: E402

_GENERIC_READ, _DELETE = 0x8000_0000, 0x1_0000
_FILE_SHARE_ALL = 0x7  # read, write and delete
_OPEN_EXISTING, _FILE_ATTRIBUTE_NORMAL = 3, 0x80
_FILE_RENAME_INFO_EX, _REPLACE_IF_EXISTS, _POSIX_SEMANTICS = 22, 0x1, 0x2
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x1, 0x100
_JOB_EXTENDED_LIMIT_INFORMATION, _KILL_ON_JOB_CLOSE = 9, 0x2000

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)  # our own object, so that a host's prototypes stay its own
_H, _D, _P = wintypes.HANDLE, wintypes.DWORD, wintypes.LPVOID
for _name, _result, _arguments in (
    ("CreateFileW", _H, (wintypes.LPCWSTR, _D, _D, _P, _D, _D, _H)),
    ("SetFileInformationByHandle", wintypes.BOOL, (_H, ctypes.c_int, _P, _D)),
    ("CreateJobObjectW", _H, (_P, wintypes.LPCWSTR)),
    ("SetInformationJobObject", wintypes.BOOL, (_H, ctypes.c_int, _P, _D)),
    ("OpenProcess", _H, (_D, wintypes.BOOL, _D)),
    ("AssignProcessToJobObject", wintypes.BOOL, (_H, _H)),
    ("CloseHandle", wintypes.BOOL, (_H,)),
):
    _function = getattr(_kernel32, _name)
    _function.restype, _function.argtypes = _result, _arguments


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of a 64-bit process. Only the flags are used."""

    _fields_ = (("time_limits", ctypes.c_int64 * 2), ("flags", _D), ("other_limits", ctypes.c_byte * 124))


def open_shared(path: Path) -> int:
    """A file descriptor for reading that lets others rename and remove the file, which Python's `open` forbids."""
    return msvcrt.open_osfhandle(_open(path, _GENERIC_READ), os.O_RDONLY | os.O_NOINHERIT)


def replace_open_file(source: Path, target: Path) -> None:
    """Rename with POSIX semantics, which `os.replace` lacks. It needs NTFS or ReFS, and Windows 10 1607 or later."""
    name = os.path.abspath(target).encode("utf-16-le", "surrogatepass")  # noqa: PTH100

    class RenameInfo(ctypes.Structure):
        _fields_ = (("flags", _D), ("root", _H), ("name_bytes", _D), ("name", ctypes.c_ubyte * (len(name) + 2)))

    info = RenameInfo(_REPLACE_IF_EXISTS | _POSIX_SEMANTICS, None, len(name), tuple(name))
    handle = _open(source, _DELETE)
    try:
        _check(
            _kernel32.SetFileInformationByHandle(handle, _FILE_RENAME_INFO_EX, ctypes.byref(info), ctypes.sizeof(info))
        )
    finally:
        close_handle(handle)


def job_for(process_id: int) -> int:
    """The handle of a job object that holds the process, and kills it when the handle closes, as it does if we die."""
    job, limits = _check(_kernel32.CreateJobObjectW(None, None)), _JobLimits(flags=_KILL_ON_JOB_CLOSE)
    try:
        kind, size = _JOB_EXTENDED_LIMIT_INFORMATION, ctypes.sizeof(limits)
        _check(_kernel32.SetInformationJobObject(job, kind, ctypes.byref(limits), size))
        process = _check(_kernel32.OpenProcess(_PROCESS_TERMINATE | _PROCESS_SET_QUOTA, False, process_id))
        try:
            _check(_kernel32.AssignProcessToJobObject(job, process))
        finally:
            close_handle(process)
    except OSError:
        close_handle(job)
        raise
    return job


def close_handle(handle: int) -> None:
    _kernel32.CloseHandle(handle)


def _open(path: Path, access: int) -> int:
    handle = _kernel32.CreateFileW(
        str(path), access, _FILE_SHARE_ALL, None, _OPEN_EXISTING, _FILE_ATTRIBUTE_NORMAL, None
    )
    _check(handle != wintypes.HANDLE(-1).value)
    return handle


def _check(result: int) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
