"""Who the operating system says is running the command."""

import os
import sys


def login_name() -> str:
    """No variable is consulted, since anyone can set LOGNAME and `su` can leave a stale one."""
    if sys.platform == "win32":
        return os.getlogin()
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"uid {os.getuid()}"
