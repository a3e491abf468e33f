package io.manypeaks;

import java.util.HashMap;
import java.util.Map;

/** One point to simulate. */
public final class Trial extends Params {
  private final long id;
  private final Map<String, Double> outputs = new HashMap<>();

  Trial(io.manypeaks.v1.Trial held) {
    super(held.getParamsMap());
    id = held.getId();
  }

  /** Counts up from 1 in each session. */
  public long id() {
    return id;
  }

  /** Takes other numbers to store with the value. Each constraint needs its output. */
  public Map<String, Double> outputs() {
    return outputs;
  }
}
