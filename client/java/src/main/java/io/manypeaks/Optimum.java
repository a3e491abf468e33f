package io.manypeaks;

import java.util.Map;
import java.util.OptionalDouble;

/** The best point of one distinct basin. */
public final class Optimum extends Params {
  private final io.manypeaks.v1.Optimum message;

  Optimum(io.manypeaks.v1.Optimum message) {
    super(message.getParamsMap());
    this.message = message;
  }

  /** The trial that evaluated it. */
  public long trialId() {
    return message.getTrialId();
  }

  /** Its value; in a noisy session, the mean of its repeats. */
  public double value() {
    return message.getValue();
  }

  /** Whether there is evidence that nothing better is near. */
  public boolean converged() {
    return message.getConverged();
  }

  /** False only when no trial is feasible. */
  public boolean feasible() {
    return message.getFeasible();
  }

  /** The outputs of its trial. */
  public Map<String, Double> outputs() {
    return message.getOutputsMap();
  }

  /** How many runs the value is the mean of. */
  public int runs() {
    return message.getRuns();
  }

  /** The standard error of that mean, in a noisy session once it is known. */
  public OptionalDouble standardError() {
    return message.hasStandardError()
        ? OptionalDouble.of(message.getStandardError())
        : OptionalDouble.empty();
  }

  @Override
  public String toString() {
    return value() + " at " + params();
  }
}
