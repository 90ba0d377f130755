package atm_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"testbed/internal/lab/plan"
	"testbed/internal/spec"
	"testbed/internal/wire/atm"
	"testbed/internal/wire/ethernet"
	"testbed/internal/wire/ipv4"
	"testbed/nodes"
	"testbed/nodes/internal/sim"
)

const milli = time.Millisecond

// world is a topology in simulated time. Its links have their delays, and no rates.
type world struct {
	*sim.World
	*testing.T
	topology  *spec.Topology
	nodes     map[string]*sim.Node
	terminals map[string]*sim.Terminal
	addresses map[string]netip.Addr
	wires     map[[2]string]*wire
	// cellLoss is the chance that a wire loses a cell.
	cellLoss float64

	sent     map[flow]int
	received map[flow][]int
}

type flow struct{ from, to string }

// wire is one direction of a link.
type wire struct {
	delay time.Duration
	down  bool
	// routingDelay is added for the routing and location channels, so that calls can race them.
	routingDelay, locationDelay time.Duration
	dataCells                   int
}

// load plans a built-in topology, or the text of one. Settings are NAME=VALUE.
func load(t *testing.T, topology string, settings ...string) (*spec.Topology, *plan.Plan, error) {
	t.Helper()
	if strings.Contains(topology, ":") {
		path := filepath.Join(t.TempDir(), "test.yaml")
		if err := os.WriteFile(path, []byte(topology), 0o600); err != nil {
			t.Fatal(err)
		}
		topology = path
	}
	set := map[string]string{}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		set[name] = value
	}
	loaded, err := spec.LoadTopology(topology, set)
	if err != nil {
		return nil, nil, err
	}
	p, err := plan.New(loaded, nil, plan.User, 1)
	return loaded, p, err
}

func newWorld(t *testing.T, seed uint64, topology string, settings ...string) *world {
	t.Helper()
	loaded, p, err := load(t, topology, settings...)
	if err != nil {
		t.Fatal(err)
	}
	w := &world{
		World: sim.New(seed), T: t, topology: loaded, nodes: map[string]*sim.Node{}, terminals: map[string]*sim.Terminal{},
		addresses: map[string]netip.Addr{}, wires: map[[2]string]*wire{}, sent: map[flow]int{}, received: map[flow][]int{},
	}
	for _, l := range p.Links {
		a, b := p.Nodes[l.Ends[0].Node].Name, p.Nodes[l.Ends[1].Node].Name
		w.wires[[2]string{a, b}], w.wires[[2]string{b, a}] = &wire{delay: l.Settings[0].Delay}, &wire{delay: l.Settings[1].Delay}
	}
	hosts := p.Hosts()
	for name, addresses := range hosts {
		w.addresses[string(name)] = addresses[0]
	}
	for i := range p.Nodes {
		config, kind := p.Config(&p.Nodes[i], hosts), *p.Nodes[i].Definition()
		config.Options = loaded.Nodes[i].KindOptions()
		build := kind.New
		kind.New = func(config nodes.Config) (nodes.Machine, error) {
			machine, err := build(config)
			if config.Terminals != nil {
				return machine, err
			}
			return &wired{machine, w, config}, err
		}
		w.nodes[config.Name] = w.Add(&kind, config)
		w.nodes[config.Name].Deliver = w.deliver
	}
	w.run(time.Second)
	for _, n := range p.Nodes {
		for i, planned := range n.Terminals {
			terminal := w.nodes[n.Name].Terminals[i]
			w.terminals[planned.Name] = terminal
			terminal.Move(w.nodes[p.Nodes[p.Cells[planned.Cell].Station].Name], 0)
			terminal.Power(true)
		}
	}
	w.run(time.Second)
	return w
}

func (w *world) run(d time.Duration) { w.World.Run(d) }

// wired gives a machine the links that sim lacks. Each stands there as the raw
// socket of a protocol, numbered as the port is.
type wired struct {
	nodes.Machine
	world  *world
	config nodes.Config
}

func (m *wired) Ports() []nodes.Endpoint {
	ports := slices.Clone(m.Machine.Ports())
	for i := range m.config.Interfaces {
		ports[i] = nodes.RawIPv4{Protocol: uint8(i)}
	}
	return ports
}

func (m *wired) Start(now time.Time, out *nodes.Output) {
	m.Machine.Start(now, out)
	m.carry(out)
}

func (m *wired) Receive(now time.Time, packet nodes.Packet, out *nodes.Output) {
	m.Machine.Receive(now, packet, out)
	m.carry(out)
}

func (m *wired) Expire(now time.Time, timer any, out *nodes.Output) {
	m.Machine.Expire(now, timer, out)
	m.carry(out)
}

func (m *wired) carry(out *nodes.Output) {
	out.Packets = slices.DeleteFunc(out.Packets, func(p nodes.Packet) bool {
		if int(p.Port) < len(m.config.Interfaces) {
			m.world.carry(m.config.Name, string(m.config.Interfaces[p.Port].Peer), p.Data)
		}
		return int(p.Port) < len(m.config.Interfaces)
	})
}

func (w *world) carry(from, to string, frame []byte) {
	link, byDelay := w.wires[[2]string{from, to}], map[time.Duration][]byte{}
	for cell := range slices.Chunk(atm.Cells(frame), atm.CellLen) {
		header, _ := new(atm.Receiver).Check(cell)
		delay := link.delay
		switch {
		case link.down || w.cellLoss > 0 && w.Random.Float64() < w.cellLoss:
			continue
		case header.VCI == atm.VCIRouting:
			delay += link.routingDelay
		case header.VCI == atm.VCILocation:
			delay += link.locationDelay
		case header.VCI >= atm.VCIFirstSwitched && header.Type.IsUser():
			link.dataCells++
		}
		if byDelay[delay] == nil {
			byDelay[delay] = bytes.Clone(frame[:ethernet.HeaderLen])
			w.After(delay, func() { w.inject(from, to, byDelay[delay]) })
		}
		byDelay[delay] = append(byDelay[delay], cell...)
	}
}

// inject gives a node a frame as if its link from another had.
func (w *world) inject(from, to string, frame []byte) {
	n := w.nodes[to]
	port := nodes.RawIPv4{Protocol: uint8(slices.IndexFunc(n.Interfaces, func(i nodes.Interface) bool { return string(i.Peer) == from }))}
	n.Receive(func(e nodes.Endpoint) bool { raw, ok := e.(nodes.RawIPv4); return ok && raw == port }, nodes.Packet{Data: frame})
}

func (w *world) setDown(a, b string, down bool) {
	w.wires[[2]string{a, b}].down, w.wires[[2]string{b, a}].down = down, down
}

func (w *world) move(terminal, station string) {
	w.terminals[terminal].Move(w.nodes[station], 20*milli)
}

// visit moves a terminal to each station in turn, and lets the news spread.
func (w *world) visit(terminal string, stations ...string) {
	for _, station := range stations {
		w.move(terminal, station)
		w.run(time.Second)
	}
}

func (w *world) restart(name string) {
	w.nodes[name].Restarts++
	w.nodes[name].Restart()
}

// send has a terminal send the next numbered datagram of a flow.
func (w *world) send(from, to string) { w.sendSized(from, to, 100) }

func (w *world) sendSized(from, to string, size int) {
	f := flow{from, to}
	payload := binary.BigEndian.AppendUint32(nil, uint32(w.sent[f]))
	payload = fmt.Appendf(payload, "%s %s %*s", from, to, size-len(payload)-len(from)-len(to)-2, "")
	w.sent[f]++
	datagram := ipv4.UDP{Source: netip.AddrPortFrom(w.addresses[from], 1), Destination: netip.AddrPortFrom(w.addresses[to], 1), TTL: 64, Payload: payload}.Datagram()
	w.nodes[w.topology.Host(from).Name].Receive(sim.Is[nodes.TUN], nodes.Packet{Data: datagram})
}

// talk sends both ways every millisecond, from now, for a time.
func (w *world) talk(a, b string, d time.Duration) {
	for at := time.Duration(0); at < d; at += milli {
		w.After(at, func() {
			w.send(a, b)
			w.send(b, a)
		})
	}
}

func (w *world) deliver(datagram []byte) {
	udp, err := ipv4.ParseUDP(datagram)
	if err != nil {
		w.Fatalf("a damaged datagram was delivered: %v", err)
	}
	names := strings.Fields(string(udp.Payload[4:]))
	f := flow{names[0], names[1]}
	w.received[f] = append(w.received[f], int(binary.BigEndian.Uint32(udp.Payload)))
}

// reaches reports whether a datagram sent now arrives within a time.
func (w *world) reaches(from, to string, within time.Duration) bool {
	number := w.sent[flow{from, to}]
	w.send(from, to)
	for end := w.Now.Add(within); w.Now.Before(end); w.run(10 * milli) {
		if slices.Contains(w.received[flow{from, to}], number) {
			return true
		}
	}
	return false
}

func (w *world) mustReach(from, to string) {
	w.Helper()
	if !w.reaches(from, to, time.Second) {
		w.Fatalf("%s does not reach %s; the last events are\n%s", from, to, w.recent())
	}
}

func (w *world) recent() (text string) {
	for _, e := range w.Events[max(len(w.Events)-40, 0):] {
		text += fmt.Sprintln(e.Time.Format("05.000"), e.Node, e.Event)
	}
	return text
}

// wantInOrder checks that no flow has had a datagram late or twice, or lost more than some.
func (w *world) wantInOrder(mostLost int) {
	w.Helper()
	for f, sent := range w.sent {
		got := w.received[f]
		if !slices.IsSorted(got) || len(slices.Compact(slices.Clone(got))) != len(got) {
			w.Errorf("%v is out of order", f)
		}
		if sent-len(got) > mostLost {
			w.Errorf("%v lost %d of %d, want at most %d", f, sent-len(got), sent, mostLost)
		}
	}
}

// messages lists the events of some names as "NAME from>to", and forgets all events.
func (w *world) messages(names ...string) string {
	var list []string
	for _, e := range w.Events {
		if slices.Contains(names, e.Name) {
			list = append(list, fmt.Sprintf("%s %s>%s", e.Name, e.Node, e.Peer))
		}
	}
	w.Events = nil
	return strings.Join(list, ", ")
}

func (w *world) total(counter string) (sum int) {
	for _, n := range w.nodes {
		sum += int(n.Counters[counter])
	}
	return sum
}

func (w *world) rows(node, table string) [][]string {
	for _, t := range w.nodes[node].Machine.Tables(w.Now) {
		if t.Name == table {
			return t.Rows
		}
	}
	return nil
}

// holders lists the nodes whose table of a name has a row for a mobile, each with what it says.
func (w *world) holders(table, mobile string) (list []string) {
	for _, n := range w.topology.Nodes {
		for _, row := range w.rows(n.Name, table) {
			if row[0] == mobile {
				list = append(list, n.Name+":"+row[1])
			}
		}
	}
	return list
}

func (w *world) wantEmpty(tables ...string) {
	w.Helper()
	for name := range w.nodes {
		for _, table := range tables {
			if rows := w.rows(name, table); len(rows) > 0 {
				w.Errorf("%s still has %s: %v", name, table, rows)
			}
		}
	}
}

// path follows the data cells that have crossed the wires since the last call.
func (w *world) path(from string) string {
	way := []string{from}
	for more := true; more; {
		more = false
		at := way[len(way)-1]
		for _, i := range w.nodes[at].Interfaces {
			if link := w.wires[[2]string{at, string(i.Peer)}]; link.dataCells > 0 && !more {
				link.dataCells, more, way = 0, true, append(way, string(i.Peer))
			}
		}
	}
	for _, link := range w.wires {
		link.dataCells = 0
	}
	return strings.Join(way, " ")
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
