package mip6

import "fmt"

// Status is the outcome of a Binding Update, or the reason for a Binding Error.
type Status uint8

// Of an acknowledgement (§6.1.8, RFC 4285 §8).
const (
	Accepted                     Status = 0
	AcceptedDiscoverPrefix       Status = 1
	Unspecified                  Status = 128
	AdministrativelyProhibited   Status = 129
	InsufficientResources        Status = 130
	HomeRegistrationNotSupported Status = 131
	NotHomeSubnet                Status = 132
	NotHomeAgent                 Status = 133
	DuplicateAddress             Status = 134
	SequenceOutOfWindow          Status = 135
	ExpiredHomeNonce             Status = 136
	ExpiredCareOfNonce           Status = 137
	ExpiredNonces                Status = 138
	TypeChangeDisallowed         Status = 139
	IDMismatch                   Status = 144
	IDRequired                   Status = 145
	AuthenticationFailed         Status = 146
	InvalidCareOf                Status = 174
)

// Of an error (§6.1.9). These are numbered apart, so String and OK do not apply to them.
const (
	UnknownBinding   Status = 1
	UnrecognizedType Status = 2
)

var meanings = map[Status]string{
	Accepted:                     "accepted",
	AcceptedDiscoverPrefix:       "accepted, but prefix discovery necessary",
	Unspecified:                  "no reason given",
	AdministrativelyProhibited:   "administratively prohibited",
	InsufficientResources:        "insufficient resources",
	HomeRegistrationNotSupported: "home registration not supported",
	NotHomeSubnet:                "not home subnet",
	NotHomeAgent:                 "not home agent for this mobile node",
	DuplicateAddress:             "duplicate address detection failed",
	SequenceOutOfWindow:          "sequence number out of window",
	ExpiredHomeNonce:             "expired home nonce index",
	ExpiredCareOfNonce:           "expired care-of nonce index",
	ExpiredNonces:                "expired nonces",
	TypeChangeDisallowed:         "registration type change disallowed",
	IDMismatch:                   "timestamp mismatch",
	IDRequired:                   "timestamp required",
	AuthenticationFailed:         "authentication failed",
	InvalidCareOf:                "invalid care-of address",
}

// String gives the number and its meaning in an acknowledgement.
func (s Status) String() string {
	meaning, known := meanings[s]
	if !known {
		meaning = "unknown status"
	}
	return fmt.Sprintf("%d %s", uint8(s), meaning)
}

// OK reports whether the update was accepted.
func (s Status) OK() bool { return s < Unspecified }
