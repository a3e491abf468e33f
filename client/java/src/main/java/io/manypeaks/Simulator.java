package io.manypeaks;

/** The function that a session optimizes. */
@FunctionalInterface
public interface Simulator {
  /**
   * Returns a trial's value. An exception, NaN or an infinity fails the trial, but an {@link
   * InterruptedException} hands it back and ends the run.
   */
  double simulate(Trial trial) throws Exception;
}
