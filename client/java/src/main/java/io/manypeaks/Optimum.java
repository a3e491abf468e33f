package io.manypeaks;

import java.util.List;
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

  /** The smallest difference in value that means anything here; 0 if none was seen. */
  public double grain() {
    return message.getGrain();
  }

  /** Whether the grain comes from the last digit of a result, so that more digits would help. */
  public boolean rounded() {
    return message.getRounded();
  }

  /** The variables that do not matter to it. */
  public List<String> idle() {
    return List.copyOf(message.getIdleList());
  }

  /** The variables that can move together, along a level valley, and change nothing. */
  public List<String> linked() {
    return List.copyOf(message.getLinkedList());
  }

  /** In a fit, the root of the mean square of its residuals. */
  public OptionalDouble rms() {
    return message.hasRms() ? OptionalDouble.of(message.getRms()) : OptionalDouble.empty();
  }

  /** In a converged fit by squares, the standard error of each variable that has one. */
  public Map<String, Double> errors() {
    return message.getErrorsMap();
  }

  /** What the data of a fit cannot fix: variables that can move together, by shares of range. */
  public List<Map<String, Double>> undetermined() {
    return message.getUndeterminedList().stream().map(one -> one.getMovesMap()).toList();
  }

  /** The variables that lie on a bound, each with "low" or "high". */
  public Map<String, String> onBounds() {
    return message.getOnBoundsMap();
  }

  @Override
  public String toString() {
    return value() + " at " + params();
  }
}
