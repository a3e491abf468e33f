// Package manypeaks runs a Go function as the simulator of a manypeaks session.
//
// [Connect] to a server, create or join a [Session], and call [Session.Run]. Clients and sessions
// are safe for concurrent use.
package manypeaks

//go:generate sh generate.sh .

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "manypeaks/manypeakspb"
)

// DefaultAddress is where `manypeaks serve` listens unless told otherwise.
const DefaultAddress = "127.0.0.1:7325"

// Options adjust a client. The zero value has the defaults.
type Options struct {
	// Token is the bearer token. Default: MANYPEAKS_TOKEN, else the file MANYPEAKS_TOKEN_FILE.
	Token string
	// TLSCA is a PEM file of the certificates to trust, and turns TLS on. Default: MANYPEAKS_TLS_CA.
	TLSCA string
	// Timeout is how long Connect waits for a server. Default: 10 seconds.
	Timeout time.Duration
	// Patience is how long later calls wait for a server that is away. Default: for ever.
	Patience time.Duration
	// Worker is the name shown beside this client's trials. Default: host and process id.
	Worker string
	// FailureLimit is how many failed trials in a row end Run. Default: 20. Negative: no limit.
	FailureLimit int
}

// Error is a call that was refused or did not get through.
type Error struct {
	Code    codes.Code
	Message string
}

func (e *Error) Error() string { return e.Message }

func errorf(code codes.Code, format string, arguments ...any) error {
	return &Error{code, fmt.Sprintf(format, arguments...)}
}

// Client reaches the sessions of a server.
type Client struct {
	// Service makes any call of the protocol, with the same retries as the rest of this package.
	Service pb.OptimizerServiceClient

	connection   *connection
	worker       string
	failureLimit int
}

// Connect waits for a server to answer. An address is HOST:PORT or tls://HOST:PORT, or several of
// them with commas between.
func Connect(ctx context.Context, address string, options Options) (*Client, error) {
	access, err := findAccess(address, options)
	if err != nil {
		return nil, err
	}
	connection := &connection{
		access:   access,
		patience: options.Patience,
		channels: map[string]*grpc.ClientConn{},
		routes:   map[string]string{},
	}
	host, _ := os.Hostname()
	client := &Client{
		Service:      pb.NewOptimizerServiceClient(connection),
		connection:   connection,
		worker:       cmp.Or(options.Worker, fmt.Sprintf("%.100s:%d", host, os.Getpid())),
		failureLimit: cmp.Or(options.FailureLimit, 20),
	}
	timeout := within{limit: cmp.Or(options.Timeout, 10*time.Second)}
	if _, err := client.Service.ListSessions(ctx, &pb.ListSessionsRequest{PageSize: 1}, timeout); err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

// CreateSession creates a session, or joins the one of that name if its definition is the same.
func (c *Client) CreateSession(ctx context.Context, name string, definition *Definition) (*Session, error) {
	request := &pb.CreateSessionRequest{Session: name, Definition: definition}
	joined, err := c.Service.CreateSession(ctx, request)
	if err != nil {
		return nil, err
	}
	return &Session{c, name, joined.Session.GetUid()}, nil
}

// Session joins a session that exists.
func (c *Client) Session(ctx context.Context, name string) (*Session, error) {
	joined, err := c.Service.GetSession(ctx, &pb.GetSessionRequest{Session: name})
	if err != nil {
		return nil, err
	}
	return &Session{c, name, joined.Session.GetUid()}, nil
}

// Close ends the connections, and any call that is still being tried.
func (c *Client) Close() { c.connection.close() }
