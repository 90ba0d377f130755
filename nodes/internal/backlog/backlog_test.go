package backlog

import (
	"fmt"
	"testing"
	"time"

	"testbed/nodes/internal/steptest"
)

func TestQueueKeepsCopiesInOrderWithinItsBytes(t *testing.T) {
	var q Queue
	buffer, log := []byte("abc"), ""
	for number := range uint32(3) {
		buffer[0]++
		log += fmt.Sprint(q.PushNumbered(7+number, buffer, 8), " ")
	}
	for number, data := range q.Take() {
		log += fmt.Sprintf("%d%s%v ", number, data, q.Push(data, 1))
	}
	if log != "true true false 7bbctrue 8cbcfalse " || q.Clear() != 1 || q.Len() != 0 {
		t.Error(log)
	}
}

func TestUnsentPacketsWaitFromTheFirst(t *testing.T) {
	c := steptest.New()
	var u Unsent
	u.Keep(&c.Step, []byte("sent"), 2)
	c.Run(patience / 2)
	u.Take(&c.Step)
	for range 3 {
		u.Keep(&c.Step, []byte("late"), 2)
		c.Run(3 * time.Second)
	}
	if u.Len() != 2 {
		t.Errorf("%d are kept before their time is up", u.Len())
	}
	c.Run(time.Second)
	if got := fmt.Sprint(u.Len(), c.Out.Counts); got != "0 [{dropped_buffer_full 1} {dropped_unregistered 2}]" {
		t.Error(got)
	}
}
