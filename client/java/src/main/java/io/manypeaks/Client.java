package io.manypeaks;

import io.manypeaks.v1.CreateSessionRequest;
import io.manypeaks.v1.Definition;
import io.manypeaks.v1.GetSessionRequest;
import io.manypeaks.v1.ListSessionsRequest;
import io.manypeaks.v1.OptimizerServiceGrpc;
import java.net.InetAddress;
import java.net.UnknownHostException;

/** Reaches the sessions of a server. A call that is refused throws {@link ManypeaksException}. */
public final class Client implements AutoCloseable {
  /** Where {@code manypeaks serve} listens unless told otherwise. */
  public static final String DEFAULT_ADDRESS = "127.0.0.1:7325";

  private final Connection connection;
  private final String worker;
  private final int failureLimit;

  private Client(String address, Options options) {
    connection = new Connection(Access.find(address, options), options.patience);
    worker = options.worker != null ? options.worker : hostAndProcess();
    failureLimit = options.failureLimit;
  }

  /** Connects with the default options. */
  public static Client connect(String address) throws InterruptedException {
    return connect(address, new Options());
  }

  /**
   * Waits for a server to answer. An address is HOST:PORT or tls://HOST:PORT, or several of them
   * with commas between.
   */
  public static Client connect(String address, Options options) throws InterruptedException {
    Client client = new Client(address, options);
    var request = ListSessionsRequest.newBuilder().setPageSize(1).build();
    try {
      client.connection.call(
          OptimizerServiceGrpc.getListSessionsMethod(), "", request, options.timeout);
    } catch (RuntimeException | InterruptedException error) {
      client.close();
      throw error;
    }
    return client;
  }

  /** Creates a session, or joins the one of that name if its definition is the same. */
  public Session createSession(String name, Definition definition) throws InterruptedException {
    var request = CreateSessionRequest.newBuilder().setSession(name).setDefinition(definition);
    var reply =
        connection.call(OptimizerServiceGrpc.getCreateSessionMethod(), name, request.build());
    return new Session(connection, reply.getSession(), worker, failureLimit);
  }

  /** Joins a session that exists. */
  public Session session(String name) throws InterruptedException {
    var request = GetSessionRequest.newBuilder().setSession(name);
    var reply = connection.call(OptimizerServiceGrpc.getGetSessionMethod(), name, request.build());
    return new Session(connection, reply.getSession(), worker, failureLimit);
  }

  /** Ends the connections, and any call that is still being tried. */
  @Override
  public void close() {
    connection.close();
  }

  private static String hostAndProcess() {
    String host;
    try {
      host = InetAddress.getLocalHost().getHostName();
    } catch (UnknownHostException error) {
      host = "java";
    }
    return "%.100s:%s".formatted(host, ProcessHandle.current().pid());
  }
}
