package manypeaks

import (
	"context"
	"hash/crc32"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	callTimeout = 10 * time.Minute
	quietTime   = 3 * time.Second
	maxPause    = time.Second
	advice      = "Check that `manypeaks serve` runs there and, if it uses TLS, tls:// and MANYPEAKS_TLS_CA."
)

var retried = []codes.Code{codes.Unavailable, codes.DeadlineExceeded, codes.Canceled}

// connection is what the generated client calls through. It repeats a call until a server answers.
type connection struct {
	access
	patience time.Duration

	mutex    sync.Mutex
	channels map[string]*grpc.ClientConn // by address; nil once closed
	routes   map[string]string           // the address to try next, by session
}

// within is a call option that limits all tries of one call together.
type within struct {
	grpc.EmptyCallOption
	limit time.Duration
}

// Invoke implements [grpc.ClientConnInterface].
func (c *connection) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	patience, timeout := c.patience, callTimeout
	var start time.Time
	for _, option := range options {
		if option, ok := option.(within); ok {
			patience, start = option.limit, time.Now()
			timeout = max(patience/time.Duration(len(c.addresses)), time.Second)
		}
	}
	session := ""
	if named, ok := request.(interface{ GetSession() string }); ok {
		session = named.GetSession()
	}
	if c.token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+c.token)
	}
	pause, warned := 20*time.Millisecond, false
	for tries := 1; ; tries++ {
		address, channel, err := c.route(session)
		if err != nil {
			return err
		}
		var trailer metadata.MD
		try, cancel := context.WithTimeout(ctx, timeout)
		err = channel.Invoke(try, method, request, reply, append(options, grpc.Trailer(&trailer))...)
		cancel()
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		code, cause := status.Code(err), status.Convert(err).Message()
		// gRPC reports some broken connections as INTERNAL.
		if !slices.Contains(retried, code) && !strings.Contains(cause, "RST_STREAM") {
			return &Error{code, cause}
		}
		c.moveOn(session, address, trailer.Get("manypeaks-owner"))
		if start.IsZero() { // the time that an ask was kept waiting is no outage
			start = time.Now()
		}
		if tries < len(c.addresses) {
			continue
		}
		servers, waited := strings.Join(c.addresses, ","), time.Since(start)
		if patience > 0 && waited >= patience {
			return errorf(codes.Unavailable, "the server at %s is unavailable (%s). %s", servers, cause, advice)
		}
		if patience <= 0 && waited >= quietTime && !warned {
			warned = true
			slog.Warn("manypeaks: the server is unavailable; trying until it is back",
				"address", servers, "cause", cause)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause/2)):
			pause = min(2*pause, maxPause)
		}
	}
}

// NewStream implements [grpc.ClientConnInterface].
func (c *connection) NewStream(context.Context, *grpc.StreamDesc, string, ...grpc.CallOption) (grpc.ClientStream, error) {
	return nil, errorf(codes.Unimplemented, "the protocol has no streams")
}

func (c *connection) route(session string) (string, *grpc.ClientConn, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.channels == nil {
		return "", nil, errorf(codes.Canceled, "the client is closed")
	}
	address := c.routes[session]
	if address == "" { // the first server to be called takes a session, so spread the names
		address = c.addresses[crc32.ChecksumIEEE([]byte(session))%uint32(len(c.addresses))]
	}
	if c.channels[address] == nil {
		// Go never sends loopback calls to a proxy, so there is nothing to turn off.
		channel, err := grpc.NewClient("passthrough:///"+address,
			grpc.WithTransportCredentials(c.credentials),
			// gRPC would wait up to two minutes between attempts to reconnect.
			grpc.WithConnectParams(grpc.ConnectParams{
				Backoff:           backoff.Config{BaseDelay: maxPause / 10, Multiplier: 1.6, MaxDelay: maxPause},
				MinConnectTimeout: 20 * time.Second,
			}),
			// Pings find a server whose machine has vanished.
			grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 20 * time.Second}))
		if err != nil {
			return "", nil, errorf(codes.InvalidArgument, "cannot use the address %q: %v", address, err)
		}
		c.channels[address] = channel
	}
	return address, c.channels[address], nil
}

// moveOn routes a session to its owner, if one was named, or else to the next address.
func (c *connection) moveOn(session, failed string, owner []string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(owner) > 0 {
		c.routes[session] = owner[0]
	} else {
		c.routes[session] = c.addresses[(slices.Index(c.addresses, failed)+1)%len(c.addresses)]
	}
}

func (c *connection) close() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, channel := range c.channels {
		channel.Close()
	}
	c.channels = nil
}
