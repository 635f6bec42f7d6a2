"""Many devices, each fitted on its own: on this machine's cores or on a cluster, and resumably."""
