package io.manypeaks;

import java.nio.file.Path;
import java.time.Duration;

/** Adjusts a client. A new one has the defaults, and each method returns it for chaining. */
public final class Options {
  String token;
  Path tlsCa;
  Duration timeout = Duration.ofSeconds(10);
  Duration patience;
  String worker;
  int failureLimit = 20;

  /** The bearer token. Default: MANYPEAKS_TOKEN, else the file MANYPEAKS_TOKEN_FILE. */
  public Options token(String token) {
    this.token = token;
    return this;
  }

  /** A PEM file of the certificates to trust. It turns TLS on. Default: MANYPEAKS_TLS_CA. */
  public Options tlsCa(Path tlsCa) {
    this.tlsCa = tlsCa;
    return this;
  }

  /** How long {@link Client#connect} waits for a server. Default: 10 seconds. */
  public Options timeout(Duration timeout) {
    this.timeout = timeout;
    return this;
  }

  /** How long later calls wait for a server that is away. Default: for ever. */
  public Options patience(Duration patience) {
    this.patience = patience;
    return this;
  }

  /** The name shown beside this client's trials. Default: host and process id. */
  public Options worker(String worker) {
    this.worker = worker;
    return this;
  }

  /** How many failed trials in a row end {@link Session#run}. Default: 20. Negative: no limit. */
  public Options failureLimit(int failureLimit) {
    this.failureLimit = failureLimit;
    return this;
  }
}
