"""Loses UDP packets on their way to one process, as a full socket buffer or a bad link does."""

import re
import subprocess
from contextlib import contextmanager


def udp_ports(pid=r"\d+"):
    """The ports of one process, or of all, as an nftables set."""
    sockets = subprocess.check_output(["ss", "-Hulnp"], text=True)
    ports = set(re.findall(rf":(\d+) .*pid={pid},", sockets))
    return f"{{ {', '.join(ports)} }}"


@contextmanager
def dropping_packets_to(pid, source_ports="0-65535"):
    match = f"udp dport {udp_ports(pid)} udp sport {source_ports}"
    chain = f"type filter hook input priority 0; {match} drop;"
    subprocess.run(["nft", f"table ip loss {{ chain input {{ {chain} }}; }}"], check=True)
    try:
        yield
    finally:
        subprocess.run(["nft", "delete table ip loss"], check=True)
