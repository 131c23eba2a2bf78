"""Reads [text, classes] pairs as JSON, and prints the label that Heimdal's getcap finds for each class."""

import ctypes
import json
import sys
import tempfile

roken = ctypes.CDLL("libroken.so.19")


def label(path, name):
    record, value = ctypes.c_char_p(), ctypes.c_char_p()
    files = (ctypes.c_char_p * 2)(path.encode(), None)
    if roken.rk_cgetent(ctypes.byref(record), files, name.encode()) != 0:
        return None
    if roken.rk_cgetstr(record, b"label", ctypes.byref(value)) < 0:
        return None
    return value.value.decode(errors="replace")


def labels(text, classes):
    with tempfile.NamedTemporaryFile() as file:
        file.write(text.encode())
        file.flush()
        return [label(file.name, name) for name in classes]


json.dump([labels(text, classes) for text, classes in json.load(sys.stdin)], sys.stdout)
