package plan

// maxMeshed is the largest segment whose members all know each other's Ethernet
// address in advance. The entries grow with the square of its size.
const maxMeshed = 256

// Neighbours returns the interfaces whose Ethernet address one is told. In a
// large segment, hosts find each other by ARP and neighbour discovery.
func (p *Plan) Neighbours(of End) (neighbours []End) {
	members := p.Segments[p.Interface(of).Segment].Members
	all := len(members) <= maxMeshed || p.Nodes[of.Node].Definition().Forwards
	for _, member := range members {
		if member != of && (all || p.Nodes[member.Node].Definition().Forwards) {
			neighbours = append(neighbours, member)
		}
	}
	return neighbours
}

// Behind returns the addressed interfaces that a switch reaches through a port.
// Without ARP, a host that only receives would never be learned, and all that
// is sent to it would be flooded.
func (p *Plan) Behind(port Interface) (ends []End) {
	if port.Link == None || p.Links[port.Link].Blocked {
		return nil
	}
	peer := p.Peer(port)
	if !p.Nodes[peer.Node].IsSwitch() {
		return []End{peer}
	}
	for i, next := range p.Nodes[peer.Node].Interfaces {
		if i != peer.Interface {
			ends = append(ends, p.Behind(next)...)
		}
	}
	return ends
}
