package gtp

import "fmt"

// Type says what a message is for (§7.1).
type Type uint8

// The messages. Those named Context are SGSN Context messages.
const (
	EchoRequest         Type = 1
	EchoResponse        Type = 2
	VersionNotSupported Type = 3
	CreateRequest       Type = 16
	CreateResponse      Type = 17
	UpdateRequest       Type = 18
	UpdateResponse      Type = 19
	DeleteRequest       Type = 20
	DeleteResponse      Type = 21
	ErrorIndication     Type = 26
	ContextRequest      Type = 50
	ContextResponse     Type = 51
	ContextAck          Type = 52
	GPDU                Type = 255
)

var typeNames = map[Type]string{
	EchoRequest:         "Echo Request",
	EchoResponse:        "Echo Response",
	VersionNotSupported: "Version Not Supported",
	CreateRequest:       "Create PDP Context Request",
	CreateResponse:      "Create PDP Context Response",
	UpdateRequest:       "Update PDP Context Request",
	UpdateResponse:      "Update PDP Context Response",
	DeleteRequest:       "Delete PDP Context Request",
	DeleteResponse:      "Delete PDP Context Response",
	ErrorIndication:     "Error Indication",
	ContextRequest:      "SGSN Context Request",
	ContextResponse:     "SGSN Context Response",
	ContextAck:          "SGSN Context Acknowledge",
	GPDU:                "G-PDU",
}

// String gives the specification's name.
func (t Type) String() string {
	if name, known := typeNames[t]; known {
		return name
	}
	return fmt.Sprintf("GTP message %d", uint8(t))
}

// IsResponse reports whether the message answers a request, whose type is one less.
func (t Type) IsResponse() bool {
	switch t {
	case EchoResponse, CreateResponse, UpdateResponse, DeleteResponse, ContextResponse:
		return true
	}
	return false
}
