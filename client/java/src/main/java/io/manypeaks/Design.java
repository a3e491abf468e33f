package io.manypeaks;

import java.util.Map;
import java.util.OptionalDouble;

/** A feasible trial on the front, or in a family that comes near it. */
public final class Design extends Params {
  private final io.manypeaks.v1.Design message;

  Design(io.manypeaks.v1.Design message) {
    super(message.getParamsMap());
    this.message = message;
  }

  /** The trial that evaluated it. */
  public long trialId() {
    return message.getTrialId();
  }

  /** The outputs of its trial. */
  public Map<String, Double> outputs() {
    return message.getOutputsMap();
  }

  /** The value of its trial, in a session with one goal. */
  public OptionalDouble value() {
    return message.hasValue() ? OptionalDouble.of(message.getValue()) : OptionalDouble.empty();
  }

  /** The connected run of designs that it belongs to, counting from 1. */
  public int family() {
    return message.getFamily();
  }

  /** Whether another trial is as good in every goal and better in one, though not by much. */
  public boolean beaten() {
    return message.getBeaten();
  }

  @Override
  public String toString() {
    return outputs() + " at " + params();
  }
}
