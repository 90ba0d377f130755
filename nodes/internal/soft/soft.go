// Package soft is soft state: tables whose entries go when their lifetime ends.
package soft

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"testbed/nodes/internal/step"
)

// Table has no limit and tells nobody of an expiry, unless its fields say so.
type Table[K comparable, V any] struct {
	// Limit is the most entries, and Full the counter of those refused for it.
	Limit int
	Full  string
	// Expired is called for an entry that has just gone by itself.
	Expired func(K, V)

	step    *step.Step
	entries map[K]*Entry[K, V]
	serial  uint64
}

// Entry is a row of a table.
type Entry[K comparable, V any] struct {
	Key     K
	Value   V
	Expires time.Time

	serial uint64
	timer  step.Alarm
}

// New returns an empty table.
func New[K comparable, V any](in *step.Step) *Table[K, V] {
	return &Table[K, V]{step: in, entries: map[K]*Entry[K, V]{}}
}

// Len returns the number of entries.
func (t *Table[K, V]) Len() int { return len(t.entries) }

// Get returns the value of a key, or the zero value.
func (t *Table[K, V]) Get(key K) (value V) {
	if e := t.entries[key]; e != nil {
		value = e.Value
	}
	return value
}

// Put adds or replaces an entry, and reports whether there was room.
func (t *Table[K, V]) Put(key K, value V, lifetime time.Duration) bool {
	e := t.entries[key]
	if e == nil {
		if t.Limit > 0 && len(t.entries) >= t.Limit {
			if t.Full != "" {
				t.step.Count(t.Full)
			}
			return false
		}
		t.serial++
		e = &Entry[K, V]{Key: key, serial: t.serial}
		t.entries[key] = e
	}
	e.Value, e.Expires = value, t.step.Now.Add(lifetime)
	t.step.Set(&e.timer, lifetime, func() {
		if delete(t.entries, key); t.Expired != nil {
			t.Expired(key, e.Value)
		}
	})
	return true
}

// Delete removes an entry, if there is one.
func (t *Table[K, V]) Delete(key K) {
	if e := t.entries[key]; e != nil {
		t.step.Stop(&e.timer)
		delete(t.entries, key)
	}
}

// All goes through the entries in no order.
func (t *Table[K, V]) All() iter.Seq[*Entry[K, V]] { return maps.Values(t.entries) }

// Entries lists them, the first added first.
func (t *Table[K, V]) Entries() []*Entry[K, V] {
	return slices.SortedFunc(t.All(), func(a, b *Entry[K, V]) int { return cmp.Compare(a.serial, b.serial) })
}

// Sorted lists them by key.
func (t *Table[K, V]) Sorted(compare func(K, K) int) []*Entry[K, V] {
	return slices.SortedFunc(t.All(), func(a, b *Entry[K, V]) int { return compare(a.Key, b.Key) })
}
