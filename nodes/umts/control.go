package umts

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"testbed/internal/wire/gtp"
	"testbed/nodes"
)

const (
	eventPeerRestarted = "peer-restarted"
	eventPathFailed    = "path-failed"
	eventIndication    = "error-indication"

	countRepeats    = "gtp_repeats"
	countDuplicates = "gtp_duplicates"

	// remembered is how long a response is kept for a request that comes again.
	remembered = 30 * time.Second
)

// gtpEvents names the event with which each message is sent.
var gtpEvents = map[gtp.Type]string{
	gtp.CreateRequest: "create-pdp-request", gtp.CreateResponse: "create-pdp-response",
	gtp.UpdateRequest: "update-pdp-request", gtp.UpdateResponse: "update-pdp-response",
	gtp.DeleteRequest: "delete-pdp-request", gtp.DeleteResponse: "delete-pdp-response",
	gtp.ContextRequest: "sgsn-context-request", gtp.ContextResponse: "sgsn-context-response",
}

func controlEvents() []string {
	events := []string{eventPeerRestarted, eventPathFailed, eventIndication}
	for _, name := range gtpEvents {
		events = append(events, name)
	}
	slices.Sort(events)
	return events
}

var controlCounters = []string{countRepeats, countDuplicates, countUplink, countDownlink, countUnknown, countMalformed}

// controlOptions are those that both kinds of support node have.
type controlOptions struct {
	T3   time.Duration `json:"t3" doc:"How long a GTP request waits for its response."`
	N3   int           `json:"n3" min:"1" max:"20" doc:"How often a GTP request is sent."`
	Echo time.Duration `json:"echo" doc:"The time between echo requests to each peer."`
}

func defaultControlOptions() controlOptions {
	return controlOptions{T3: time.Second, N3: 5, Echo: time.Minute}
}

// control is GTP-C's reliable delivery and path management (TS 29.060 §7.2, §7.6).
type control struct {
	*node
	options  controlOptions
	port     nodes.Port
	restarts uint8
	// handle is given each new request, and failed each peer whose contexts are gone.
	handle func(from netip.AddrPort, m gtp.Message, err error)
	failed func(peer netip.Addr, restarted bool)

	sequence  uint16
	waiting   map[requestTimer]*transaction
	responses map[responseTimer][]byte
	peers     map[netip.Addr]*uint8 // their restart counters, once known
}

type (
	requestTimer  uint16
	responseTimer struct {
		from     netip.AddrPort
		kind     gtp.Type
		sequence uint16
	}
	echoTimer netip.Addr
)

type transaction struct {
	to      netip.Addr
	request gtp.Message
	sent    int
	done    func(response gtp.Message)
}

func newControl(n *node, config nodes.Config, o controlOptions, port nodes.Port) (*control, error) {
	if o.T3 < 10*time.Millisecond || time.Duration(o.N3)*o.T3 > remembered || o.Echo < 100*time.Millisecond {
		return nil, errors.New("t3 must be at least 10ms, n3 times t3 at most 30s, and echo at least 100ms")
	}
	return &control{
		node: n, options: o, port: port, restarts: uint8(config.Restarts), sequence: uint16(newTEIDs(config)),
		waiting: map[requestTimer]*transaction{}, responses: map[responseTimer][]byte{}, peers: map[netip.Addr]*uint8{},
	}, nil
}

// ask sends a request until it is answered. If it never is, done gets a response
// with a cause of failure.
func (c *control) ask(to netip.Addr, request gtp.Message, detail string, done func(gtp.Message)) {
	c.sequence++
	request.Sequence, request.Recovery = c.sequence, &c.restarts
	c.waiting[requestTimer(c.sequence)] = &transaction{to: to, request: request, done: done}
	c.note(to, request.Type, detail)
	c.repeat(requestTimer(c.sequence))
}

func (c *control) note(peer netip.Addr, kind gtp.Type, detail string) {
	if name := gtpEvents[kind]; name != "" {
		c.Out.Report(nodes.Event{Name: name, Peer: peer.String(), Detail: detail})
	}
}

func (c *control) repeat(key requestTimer) {
	t := c.waiting[key]
	if t.sent++; t.sent > c.options.N3 {
		delete(c.waiting, key)
		t.done(gtp.Message{Cause: gtp.SystemFailure})
		return
	} else if t.sent > 1 {
		c.Count(countRepeats)
	}
	c.sendUDP(c.port, netip.AddrPortFrom(t.to, gtp.ControlPort), t.request.Bytes())
	c.After(c.options.T3, key)
}

// respond answers a request, and keeps the answer in case it comes again.
func (c *control) respond(to netip.AddrPort, request, response gtp.Message) {
	response.Type, response.Sequence, response.Recovery = request.Type+1, request.Sequence, &c.restarts
	key := responseTimer{to, request.Type, request.Sequence}
	c.responses[key] = response.Bytes()
	c.After(remembered, key)
	c.note(to.Addr(), response.Type, response.Cause.String())
	c.sendUDP(c.port, to, c.responses[key])
}

// watch starts to send echo requests to a peer with which the node has a context.
func (c *control) watch(peer netip.Addr) {
	if _, known := c.peers[peer]; !known {
		c.peers[peer] = nil
		c.After(c.options.Echo, echoTimer(peer))
	}
}

func (c *control) receive(packet nodes.Packet) {
	m, err := gtp.Parse(packet.Data)
	if errors.Is(err, gtp.ErrVersion) {
		if m.Type != gtp.VersionNotSupported {
			c.sendUDP(c.port, packet.Peer, gtp.Message{Type: gtp.VersionNotSupported}.Bytes())
		}
		return
	} else if m.Type == 0 {
		c.Count(countMalformed)
		return
	}
	if m.Recovery != nil {
		c.recovered(packet.Peer.Addr(), *m.Recovery)
	}
	switch earlier := c.responses[responseTimer{packet.Peer, m.Type, m.Sequence}]; {
	case m.Type == gtp.EchoRequest:
		c.sendUDP(c.port, packet.Peer, gtp.Message{Type: gtp.EchoResponse, Sequence: m.Sequence, Recovery: &c.restarts}.Bytes())
	case m.Type.IsResponse():
		if t := c.waiting[requestTimer(m.Sequence)]; t != nil && t.request.Type+1 == m.Type && t.to == packet.Peer.Addr() {
			delete(c.waiting, requestTimer(m.Sequence))
			c.Out.StopTimer(requestTimer(m.Sequence))
			if err != nil {
				m.Cause = gtp.MandatoryIEMissing
			}
			t.done(m)
		}
	case earlier != nil:
		c.Count(countDuplicates)
		c.sendUDP(c.port, packet.Peer, earlier)
	default:
		c.handle(packet.Peer, m, err)
	}
}

// recovered ends the contexts of a peer whose restart counter has changed (§7.7.11).
func (c *control) recovered(peer netip.Addr, restarts uint8) {
	c.watch(peer)
	last := c.peers[peer]
	if c.peers[peer] = &restarts; last != nil && *last != restarts {
		maps.DeleteFunc(c.responses, func(key responseTimer, _ []byte) bool { return key.from.Addr() == peer })
		c.Out.Report(nodes.Event{Name: eventPeerRestarted, Peer: peer.String()})
		c.failed(peer, true)
	}
}

// expire handles a timer, and reports whether it was one of its own.
func (c *control) expire(timer any) bool {
	switch timer := timer.(type) {
	case requestTimer:
		c.repeat(timer)
	case responseTimer:
		delete(c.responses, timer)
	case echoTimer:
		peer := netip.Addr(timer)
		c.ask(peer, gtp.Message{Type: gtp.EchoRequest}, "", func(response gtp.Message) {
			if response.Type == gtp.EchoResponse {
				c.After(c.options.Echo, timer)
				return
			}
			delete(c.peers, peer)
			c.Out.Report(nodes.Event{Name: eventPathFailed, Peer: peer.String()})
			c.failed(peer, false)
		})
	default:
		return false
	}
	return true
}

// causeOf says what is wrong with a request that did not parse.
func causeOf(err error) gtp.Cause {
	if errors.Is(err, gtp.ErrMissing) {
		return gtp.MandatoryIEMissing
	}
	return gtp.InvalidMessage
}
