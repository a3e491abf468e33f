package manypeaks

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"strconv"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// access says where the servers are and how to get in.
type access struct {
	addresses   []string
	token       string
	credentials credentials.TransportCredentials
}

func findAccess(addresses string, options Options) (found access, err error) {
	secure := false
	for written := range strings.SplitSeq(addresses, ",") {
		address, hasScheme := strings.CutPrefix(strings.TrimSpace(written), "tls://")
		host, port, _ := net.SplitHostPort(address)
		if _, err := strconv.ParseUint(port, 10, 16); err != nil || host == "" || strings.Contains(host, "/") {
			return found, errorf(codes.InvalidArgument,
				"an address must be HOST:PORT, such as %s; got %q", DefaultAddress, written)
		}
		found.addresses = append(found.addresses, address)
		secure = secure || hasScheme
	}
	if found.token, err = findToken(options.Token); err != nil {
		return found, err
	}
	found.credentials, err = findCredentials(secure, cmp.Or(options.TLSCA, os.Getenv("MANYPEAKS_TLS_CA")))
	return found, err
}

func findToken(given string) (string, error) {
	token := strings.TrimSpace(cmp.Or(given, os.Getenv("MANYPEAKS_TOKEN")))
	if path := os.Getenv("MANYPEAKS_TOKEN_FILE"); token == "" && path != "" {
		text, err := os.ReadFile(path)
		if err != nil {
			// Without its name, which may be a token that was given in place of one.
			return "", errorf(codes.InvalidArgument,
				"cannot read the file that MANYPEAKS_TOKEN_FILE names: %v", errors.Unwrap(err))
		}
		first, _, _ := strings.Cut(strings.TrimSpace(strings.TrimPrefix(string(text), "\uFEFF")), "\n")
		if token = strings.TrimSpace(first); token == "" {
			return "", errorf(codes.InvalidArgument, "%s is empty; it must hold a token", path)
		}
	}
	if strings.ContainsFunc(token, func(r rune) bool { return r < '!' || r > '~' }) {
		return "", errorf(codes.InvalidArgument, "a token must be one word of printable ASCII")
	}
	return token, nil
}

func findCredentials(secure bool, caFile string) (credentials.TransportCredentials, error) {
	if caFile == "" && !secure {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, errorf(codes.InvalidArgument, "cannot read the CA file: %v", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, errorf(codes.InvalidArgument, "the CA file %s holds no PEM certificate", caFile)
		}
	}
	return credentials.NewTLS(config), nil
}
