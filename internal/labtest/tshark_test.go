package labtest

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"testbed/internal/results"
	"testbed/internal/testenv"
)

// dissect returns the fields, tab-separated, of each packet that fits a filter.
func dissect(t testing.TB, file, filter string, fields ...string) []string {
	t.Helper()
	// The payload of a probe is no protocol, and must not be guessed to be one.
	args := []string{"-n", "-r", file, "-Y", filter, "-T", "fields", "-d", "udp.port==20000-20099,data", "-d", "tcp.port==20000-20099,data"}
	for _, protocol := range []string{"ip", "udp", "tcp"} {
		args = append(args, "-o", protocol+".check_checksum:TRUE")
	}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	out, err := exec.Command(testenv.Tool(t, "tshark"), args...).Output()
	if err != nil {
		t.Fatalf("tshark %q: %v", args, err)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// wantDecoded checks that tshark finds each of the protocols in a capture, and
// nothing malformed or with a bad checksum.
func wantDecoded(t testing.TB, file string, protocols ...string) {
	t.Helper()
	// An ICMP error quotes only the start of a segment, whose checksum cannot hold.
	if bad := dissect(t, file, `(_ws.malformed || _ws.expert.severity == error) && !(icmp && tcp)`, "frame.number", "frame.protocols", "_ws.expert.message"); len(bad) > 0 {
		t.Errorf("tshark objects to %d packets in %s, first to %s", len(bad), file, bad[0])
	}
	stacks := ":" + strings.Join(dissect(t, file, "frame", "frame.protocols"), ":\n:") + ":"
	for _, protocol := range protocols {
		if !strings.Contains(stacks, ":"+protocol+":") {
			t.Errorf("tshark finds no %s in %s", protocol, file)
		}
	}
}

func (o outcome) pcap(node string) string {
	return filepath.Join(o.dir, results.PcapDir, strconv.Itoa(o.Number), node+".pcapng")
}
