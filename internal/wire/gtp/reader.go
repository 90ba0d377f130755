package gtp

// reader takes fields from the value of an element. Past the end it gives zeros,
// so that one check, of short, serves for all.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) take(n int) []byte {
	if n > len(r.rest) {
		r.rest, r.short = nil, true
		return make([]byte, n)
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) octet() uint8 { return r.take(1)[0] }

// counted takes a field that follows its length.
func (r *reader) counted() []byte { return r.take(int(r.octet())) }
