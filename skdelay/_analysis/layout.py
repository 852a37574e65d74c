"""A network's topology, in a few words."""

from .._catalogue.messages import listed
from .._prepared.network import Prepared
from .._prepared.topology import End

_ENDS = {End.OPEN: "open", End.SHORT: "shorted", End.LOAD: "a load"}
_ONE_PORTS = {
    End.OPEN: "ends in an open",
    End.SHORT: "ends in a short",
    End.LOAD: "ends in a load",
    End.UNKNOWN: "one reflection",
}


def _connections(network: Prepared) -> list[str]:
    """Such as "1 to 2", in the order of their ports. One that inverts says so."""
    words = []
    topology = network.topology
    for entry in sorted(topology.connections, key=lambda k: sorted(network.ports_of(k))):
        to, source = network.ports_of(entry)
        if network.mirror(entry) in topology.through:
            source, to = sorted((to, source))
        sign = " (inverted)" if topology.polarity(entry) < 0 else ""
        words.append(f"{network.ports[source]} to {network.ports[to]}{sign}")
    return words


def _ends(network: Prepared) -> list[str]:
    """Such as "open at ports 3 and 4", for each kind of end."""
    words = []
    for end, name in _ENDS.items():
        ports = [network.ports[k] for k, own in network.topology.ends.items() if own == end]
        if len(ports) == len(network.topology.line_ports):
            words.append(f"{name} at each port")
        elif ports:
            words.append(f"{name} at {'ports' if len(ports) > 1 else 'port'} {listed(ports)}")
    return words


def layout_of(network: Prepared) -> str:
    """Which ports are joined, and what the others end in."""
    if network.port_count == 1:
        return _ONE_PORTS[network.topology.ends.get(0, End.UNKNOWN)]
    connections = _connections(network)
    ends = _ends(network)
    if connections:
        return ", ".join([listed(connections), *ends])
    lone = len(ends) == 1 and ends[0].endswith("each port")
    return ", ".join(ends if lone else ["nothing is joined", *ends])
