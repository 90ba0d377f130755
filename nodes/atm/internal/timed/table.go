package timed

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// maxEntries holds a few for each terminal of the largest lab.
const maxEntries = 1 << 18

// Table is soft state: an entry goes when its lifetime ends.
type Table[K comparable, V any] struct {
	context *Context
	entries map[K]*Entry[K, V]
	serial  uint64
}

// Entry is a row of a table.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time

	serial uint64
	timer  *Timer
}

// NewTable returns an empty table.
func NewTable[K comparable, V any](c *Context) *Table[K, V] {
	return &Table[K, V]{context: c, entries: map[K]*Entry[K, V]{}}
}

// Get returns the value of a key, or the zero value.
func (t *Table[K, V]) Get(key K) (value V) {
	if e := t.entries[key]; e != nil {
		return e.Value
	}
	return value
}

// Put adds or replaces an entry.
func (t *Table[K, V]) Put(key K, value V, lifetime time.Duration) {
	e := t.entries[key]
	if e == nil {
		if len(t.entries) >= maxEntries {
			t.context.Count(DroppedFull)
			return
		}
		t.serial++
		e = &Entry[K, V]{Key: key, serial: t.serial, timer: t.context.NewTimer(func() { delete(t.entries, key) })}
		t.entries[key] = e
	}
	e.Value, e.Expires = value, t.context.Now.Add(lifetime)
	e.timer.Set(lifetime)
}

// Delete removes an entry, if there is one.
func (t *Table[K, V]) Delete(key K) {
	if e := t.entries[key]; e != nil {
		e.timer.Stop()
		delete(t.entries, key)
	}
}

// Entries lists them, the first added first.
func (t *Table[K, V]) Entries() []*Entry[K, V] {
	return slices.SortedFunc(maps.Values(t.entries), func(a, b *Entry[K, V]) int { return cmp.Compare(a.serial, b.serial) })
}
