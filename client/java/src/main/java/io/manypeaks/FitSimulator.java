package io.manypeaks;

/** The function that a session fits. */
@FunctionalInterface
public interface FitSimulator {
  /** Returns a trial's residuals, as many each time. It fails as a {@link Simulator} does. */
  double[] simulate(Trial trial) throws Exception;
}
