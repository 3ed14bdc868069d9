package wire

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// Type is a record type. Any value is allowed; these are the ones a resolver treats specially.
type Type uint16

// Record types.
const (
	TypeA      Type = 1
	TypeNS     Type = 2
	TypeCNAME  Type = 5
	TypeSOA    Type = 6
	TypePTR    Type = 12
	TypeHINFO  Type = 13
	TypeMX     Type = 15
	TypeTXT    Type = 16
	TypeAAAA   Type = 28
	TypeSRV    Type = 33
	TypeDNAME  Type = 39
	TypeOPT    Type = 41
	TypeDS     Type = 43
	TypeRRSIG  Type = 46
	TypeNSEC   Type = 47
	TypeDNSKEY Type = 48
	TypeNSEC3  Type = 50
	TypeTLSA   Type = 52
	TypeZONEMD Type = 63
	TypeSVCB   Type = 64
	TypeHTTPS  Type = 65
	TypeNXNAME Type = 128
	TypeIXFR   Type = 251
	TypeAXFR   Type = 252
	TypeANY    Type = 255
)

// ParseType reads a mnemonic in any case, TYPE123 or a bare number.
func ParseType(text string) (Type, error) {
	upper := strings.ToUpper(text)
	if t, ok := dns.StringToType[upper]; ok {
		return Type(t), nil
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(upper, "TYPE"), 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a record type such as A, MX or TXT", text)
	}
	return Type(n), nil
}

func (t Type) String() string { return dns.Type(t).String() }

// MarshalText implements encoding.TextMarshaler.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Type) UnmarshalText(text []byte) (err error) {
	for _, reserved := range [...]Type{0, math.MaxUint16} { // written as None and Reserved, which are no mnemonics
		if string(text) == reserved.String() {
			*t = reserved
			return nil
		}
	}
	*t, err = ParseType(string(text))
	return err
}

// Classes.
const (
	ClassIN    uint16 = 1
	ClassCHAOS uint16 = 3
)

// Rcode is a response code, including the bits that EDNS adds.
type Rcode uint16

// Response codes.
const (
	NoError   Rcode = 0
	FormErr   Rcode = 1
	ServFail  Rcode = 2
	NXDomain  Rcode = 3
	NotImp    Rcode = 4
	Refused   Rcode = 5
	YXDomain  Rcode = 6
	BadVers   Rcode = 16
	BadCookie Rcode = 23
)

func (r Rcode) String() string {
	if r == BadVers {
		return "BADVERS" // shares its number with BADSIG
	}
	if text, ok := dns.RcodeToString[int(r)]; ok {
		return text
	}
	return "RCODE" + strconv.Itoa(int(r))
}

// Flags is the second word of the header, less the response code.
type Flags uint16

// Header flags.
const (
	QR Flags = 1 << 15
	AA Flags = 1 << 10
	TC Flags = 1 << 9
	RD Flags = 1 << 8
	RA Flags = 1 << 7
	AD Flags = 1 << 5
	CD Flags = 1 << 4

	// OpcodeMask selects the opcode, which is zero in an ordinary query.
	OpcodeMask Flags = 0xF << 11
)

// Has reports whether any of the given bits is set.
func (f Flags) Has(bits Flags) bool { return f&bits != 0 }

// ErrorCode is an extended DNS error (RFC 8914).
type ErrorCode uint16

// Extended errors.
const (
	CodeOther                ErrorCode = 0
	CodeUnsupportedAlgorithm ErrorCode = 1
	CodeUnsupportedDigest    ErrorCode = 2
	CodeStale                ErrorCode = 3
	CodeForged               ErrorCode = 4
	CodeIndeterminate        ErrorCode = 5
	CodeBogus                ErrorCode = 6
	CodeSignatureExpired     ErrorCode = 7
	CodeSignatureNotYetValid ErrorCode = 8
	CodeKeyMissing           ErrorCode = 9
	CodeSignaturesMissing    ErrorCode = 10
	CodeNoZoneKey            ErrorCode = 11
	CodeDenialMissing        ErrorCode = 12
	CodeNotReady             ErrorCode = 14
	CodeBlocked              ErrorCode = 15
	CodeProhibited           ErrorCode = 18
	CodeStaleNXDomain        ErrorCode = 19
	CodeNotAuthoritative     ErrorCode = 20
	CodeNotSupported         ErrorCode = 21
	CodeUnreachable          ErrorCode = 22
	CodeNetwork              ErrorCode = 23
	CodeIterations           ErrorCode = 27
	CodeInvalidType          ErrorCode = 30
)

// Error is an extended DNS error with a sentence that names the zone and the cause.
type Error struct {
	Code ErrorCode `json:"code"`
	Text string    `json:"text"`
}

// Errorf formats an Error.
func Errorf(code ErrorCode, format string, args ...any) *Error {
	return &Error{Code: code, Text: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Text }
