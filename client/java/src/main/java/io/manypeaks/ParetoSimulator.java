package io.manypeaks;

/** The function of a session with several goals. */
@FunctionalInterface
public interface ParetoSimulator {
  /** Puts each goal in the trial's outputs. It fails as a {@link Simulator} does. */
  void simulate(Trial trial) throws Exception;
}
