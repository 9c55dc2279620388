"""The logic of mas_gp/TimeoutController, through the C interface that its C++ shell calls."""

import ctypes
import functools
import shutil
import weakref
from ctypes import c_bool, c_char_p, c_double, c_size_t, c_void_p
from pathlib import Path

import numpy as np

NAME = "libmas_gp_timeout.so"
ARRAY = np.ctypeslib.ndpointer(np.float64, flags="C")
# As src/ros/plugin/timeout.h has them: the result, and the arguments.
FUNCTIONS = {
    "new": (c_void_p, [c_size_t]),
    "free": (None, [c_void_p]),
    "set_arm": (c_char_p, [c_void_p, ARRAY, c_size_t]),
    "command": (c_char_p, [c_void_p, ARRAY, c_size_t, c_bool]),
    "report": (c_bool, [c_void_p, ARRAY]),
    "reset": (None, [c_void_p, c_bool]),
    "update": (c_bool, [c_void_p, ARRAY, c_double, ARRAY]),
}


@functools.cache
def function(name):
    """From the library that was built with the program: cargo's, or else the installed one."""
    beside = Path(shutil.which("mas_gp")).with_name(NAME)
    found = getattr(ctypes.CDLL(beside if beside.exists() else NAME), f"mas_gp_timeout_{name}")
    found.restype, found.argtypes = FUNCTIONS[name]
    return found


class Timeout:
    def __init__(self, joints):
        self._joints, self._handle = joints, function("new")(joints)
        weakref.finalize(self, function("free"), self._handle)
        self._is_active = False
        self.refusals = []

    def set_arm(self, message):
        self._note(function("set_arm")(self._handle, np.array(message.data), len(message.data)))

    def command(self, message):
        releases = [dimension.label for dimension in message.layout.dim[:1]] == ["release"]
        values = np.array(message.data)
        self._note(function("command")(self._handle, values, len(values), releases))

    def _note(self, refusal):
        self.refusals += [refusal.decode()] if refusal else []

    def set_active(self, is_active):
        if is_active != self._is_active:
            self._is_active = is_active
            function("reset")(self._handle, is_active)

    def update(self, positions, dt):
        torque = np.empty(self._joints)
        assert function("update")(self._handle, np.array(positions, float), dt, torque)
        return torque

    def report(self):
        torque = np.empty(self._joints)
        return torque if function("report")(self._handle, torque) else None
