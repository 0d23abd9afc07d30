"""Runs a command as one rank, and leaves its peak memory in bytes in a new file of a folder.

Usage: peak.py FOLDER COMMAND...
"""

import os
import sys

folder, *command = sys.argv[1:]
_, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, command[0], command), 0)
with open(f"{folder}/{os.getpid()}", "w") as file:
    file.write(str(1024 * usage.ru_maxrss))
sys.exit(os.waitstatus_to_exitcode(status))
