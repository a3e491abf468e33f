package io.manypeaks;

import io.grpc.CallOptions;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/** Repeats a call until a server answers. */
final class Connection {
  static final System.Logger LOG = System.getLogger("manypeaks");

  private static final long CALL_MILLIS = 600_000;
  private static final long QUIET_MILLIS = 3_000;
  private static final long MAX_PAUSE_MILLIS = 1_000;
  private static final Metadata.Key<String> OWNER = Access.key("manypeaks-owner");
  private static final Set<Status.Code> RETRIED =
      Set.of(Status.Code.UNAVAILABLE, Status.Code.DEADLINE_EXCEEDED, Status.Code.CANCELLED);
  private static final String ADVICE =
      "Check that `manypeaks serve` runs there and, if it uses TLS, tls:// and MANYPEAKS_TLS_CA.";

  private final Access access;
  private final List<String> addresses;
  private final Duration defaultPatience;
  private final Map<String, String> routes = new ConcurrentHashMap<>(); // by session
  private final Map<String, ManagedChannel> channels = new HashMap<>(); // by address
  private boolean closed;

  Connection(Access access, Duration patience) {
    this.access = access;
    this.addresses = access.addresses();
    this.defaultPatience = patience;
  }

  <Q, R> R call(MethodDescriptor<Q, R> method, String session, Q request)
      throws InterruptedException {
    return call(method, session, request, null);
  }

  /** If there is a {@code within}, it limits all tries together, in place of the patience. */
  <Q, R> R call(MethodDescriptor<Q, R> method, String session, Q request, Duration within)
      throws InterruptedException {
    Duration patience = within != null ? within : defaultPatience;
    long timeout =
        within != null ? Math.max(within.toMillis() / addresses.size(), 1_000) : CALL_MILLIS;
    long start = System.nanoTime();
    long pause = 20;
    boolean warned = false;
    for (int tries = 1; ; tries++) {
      checkInterrupted();
      String address = routes.computeIfAbsent(session, this::firstAddress);
      ManagedChannel channel = channel(address);
      String cause;
      try {
        CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(timeout, TimeUnit.MILLISECONDS);
        return ClientCalls.blockingUnaryCall(channel, method, options, request);
      } catch (StatusRuntimeException error) {
        checkInterrupted();
        cause = passingCause(error.getStatus());
        moveOn(session, address, error.getTrailers());
      }
      channel.resetConnectBackoff(); // or gRPC would wait up to two minutes to reconnect
      if (tries == 1 && within == null) {
        start = System.nanoTime(); // the time that an ask was kept waiting is no outage
      }
      if (tries < addresses.size()) {
        continue;
      }
      long waited = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start);
      String trouble =
          "the server at %s is unavailable (%s)".formatted(String.join(",", addresses), cause);
      if (patience != null && waited >= patience.toMillis()) {
        throw new ManypeaksException(Status.Code.UNAVAILABLE, trouble + ". " + ADVICE);
      }
      if (patience == null && waited >= QUIET_MILLIS && !warned) {
        warned = true;
        LOG.log(System.Logger.Level.WARNING, trouble + "; trying until it is back");
      }
      Thread.sleep(ThreadLocalRandom.current().nextLong(pause / 2, pause));
      pause = Math.min(2 * pause, MAX_PAUSE_MILLIS);
    }
  }

  synchronized void close() {
    closed = true;
    channels.values().forEach(ManagedChannel::shutdownNow);
  }

  static void checkInterrupted() throws InterruptedException {
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
  }

  /** Describes an error that another try may not meet, and throws any other. */
  private static String passingCause(Status status) {
    Throwable cause = status.getCause();
    String message = Objects.requireNonNullElse(status.getDescription(), status.getCode().name());
    // gRPC reports some broken connections as UNKNOWN or INTERNAL.
    boolean broken = cause instanceof IOException || message.contains("RST_STREAM");
    if (!RETRIED.contains(status.getCode()) && !broken) {
      throw new ManypeaksException(status.getCode(), message);
    }
    for (; cause != null; cause = cause.getCause()) { // the innermost is the plainest
      message = Objects.requireNonNullElse(cause.getMessage(), message);
    }
    return message;
  }

  /** The first server to be called takes a session, so spread the names. */
  private String firstAddress(String session) {
    return addresses.get(Math.floorMod(session.hashCode(), addresses.size()));
  }

  /** Routes a session to its owner, if one was named, or else to the next address. */
  private void moveOn(String session, String failed, Metadata trailers) {
    String owner = trailers == null ? null : trailers.get(OWNER);
    String next = addresses.get((addresses.indexOf(failed) + 1) % addresses.size());
    routes.put(session, owner != null ? owner : next);
  }

  private synchronized ManagedChannel channel(String address) {
    if (closed) {
      throw new ManypeaksException(Status.Code.CANCELLED, "the client is closed");
    }
    return channels.computeIfAbsent(address, this::open);
  }

  private ManagedChannel open(String address) {
    int colon = address.lastIndexOf(':');
    String host = address.substring(0, colon);
    int port = Integer.parseInt(address.substring(colon + 1));
    try {
      // Java reads no http_proxy, and its own proxy settings leave out loopback.
      return Grpc.newChannelBuilderForAddress(host, port, access.credentials())
          .intercept(MetadataUtils.newAttachHeadersInterceptor(access.headers()))
          .keepAliveTime(20, TimeUnit.SECONDS) // pings find a server whose machine has vanished
          .build();
    } catch (IllegalArgumentException error) {
      throw ManypeaksException.invalid(
          "cannot use the address " + address + ": " + error.getMessage());
    }
  }
}
