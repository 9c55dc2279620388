"""Several machines in one test."""

import os
import subprocess

HOSTS = (1, 2, 3)


def shell(script):
    return subprocess.run(
        ["sh", "-ec", script], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def make_hosts(hosts=HOSTS):
    """Network namespaces on a bridge. The plant stays on the bridge itself."""
    shell("ip link add lab type bridge mcast_snooping 0; ip address add 10.0.0.9/24 dev lab")
    shell("ip link set lab up")
    for host in hosts:
        shell(f"""
            mkdir /run/memory{host}
            ip netns add host{host}
            ip link add port{host} master lab up type veth peer name eth netns host{host}
            ip -n host{host} address add 10.0.0.{host}/24 dev eth
            ip -n host{host} link set eth up
            ip -n host{host} link set lo up
            ip netns exec host{host} nft 'add table ip link;
                add chain ip link input {{ type filter hook input priority 0; }}'""")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"


def on(host):
    """A host has shared memory of its own, too."""
    own_memory = f'mount --bind /run/memory{host} /dev/shm; exec "$@"'
    return ["ip", "netns", "exec", f"host{host}", "sh", "-ec", own_memory, "host"]
