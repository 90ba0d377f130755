package mip4

import "slices"

// AppendNAI appends a mobile's Network Access Identifier to a request or a reply
// that is yet to be signed (RFC 2794 §2). There is room for 255 bytes of it, and
// an empty one is left out.
func AppendNAI(message []byte, nai string) []byte {
	if nai == "" {
		return message
	}
	nai = nai[:min(len(nai), maxExtensionData)]
	return append(append(slices.Clip(message), extensionNAI, byte(len(nai))), nai...)
}

// NAI returns the mobile's Network Access Identifier, or "". One that the
// authenticator does not cover is ignored, since anyone could have added it.
func (e Extensions) NAI() string {
	for _, x := range e.covered {
		if x.kind == extensionNAI {
			return string(x.data)
		}
	}
	return ""
}
