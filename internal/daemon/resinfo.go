package daemon

import (
	"slices"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// resolverInfo describes the resolver that cfg makes.
func resolverInfo(cfg *config.Config, isOwnName func(wire.Name) bool) local.ResolverInfo {
	info := local.ResolverInfo{IsOwnName: isOwnName}
	forwardsAll := slices.ContainsFunc(cfg.Forwards, func(f config.Forward) bool { return f.Zone.Name == wire.Root })
	if cfg.Resolver.Minimisation && !forwardsAll {
		info.Properties = append(info.Properties, "qnamemin")
	}
	var codes []string
	for _, code := range possibleErrors(cfg) {
		codes = append(codes, strconv.Itoa(int(code)))
	}
	info.Properties = append(info.Properties, "exterr="+strings.Join(codes, ","))
	return info
}

// possibleErrors returns the extended errors that a client may get, in order.
func possibleErrors(cfg *config.Config) []wire.ErrorCode {
	codes := []wire.ErrorCode{
		wire.CodeOther, wire.CodeNotReady, wire.CodeProhibited, wire.CodeNotAuthoritative,
		wire.CodeNotSupported, wire.CodeUnreachable, wire.CodeNetwork, wire.CodeInvalidType,
		wire.CodeBlocked, // even without lists, since the API can block a name
	}
	if cfg.Resolver.ServeStale {
		codes = append(codes, wire.CodeStale, wire.CodeStaleNXDomain)
	}
	if cfg.DNSSEC.Validate {
		codes = append(codes,
			wire.CodeUnsupportedAlgorithm, wire.CodeUnsupportedDigest, wire.CodeBogus,
			wire.CodeSignatureExpired, wire.CodeSignatureNotYetValid, wire.CodeKeyMissing,
			wire.CodeSignaturesMissing, wire.CodeNoZoneKey, wire.CodeDenialMissing, wire.CodeIterations)
	}
	slices.Sort(codes)
	return codes
}
