package io.manypeaks;

import io.grpc.Status;

/** A call that was refused or did not get through. */
public final class ManypeaksException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final Status.Code code;

  ManypeaksException(Status.Code code, String message) {
    super(message);
    this.code = code;
  }

  static ManypeaksException invalid(String message) {
    return new ManypeaksException(Status.Code.INVALID_ARGUMENT, message);
  }

  /** What kind of error it is. */
  public Status.Code code() {
    return code;
  }
}
