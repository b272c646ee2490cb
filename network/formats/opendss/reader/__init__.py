"""Reading an OpenDSS script. `read` is the way in; all else runs in a child process."""
