"""Which names and addresses mean this machine alone."""

import ipaddress


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def is_loopback_header(host: str) -> bool:
    """For a Host header, which may have a port."""
    return is_loopback(host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0])
