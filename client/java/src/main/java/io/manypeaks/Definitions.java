package io.manypeaks;

import io.manypeaks.v1.Constraint;
import io.manypeaks.v1.Goal;
import io.manypeaks.v1.OutputGoal;
import io.manypeaks.v1.Scalar;
import io.manypeaks.v1.Scale;
import io.manypeaks.v1.Variable;

/** The parts of a {@link io.manypeaks.v1.Definition}, as builders that take further settings. */
public final class Definitions {
  private Definitions() {}

  /** A real number from low to high. */
  public static Variable.Builder range(String name, double low, double high) {
    return Variable.newBuilder().setName(name).setLow(low).setHigh(high);
  }

  /** A positive number for which equal ratios count the same. */
  public static Variable.Builder logRange(String name, double low, double high) {
    return range(name, low, high).setScale(Scale.SCALE_LOG);
  }

  /** One of low, low + step and so on, up to high. */
  public static Variable.Builder steps(String name, double low, double high, double step) {
    return range(name, low, high).setStep(step);
  }

  /** One of some values that have no order, each as {@link #scalar} takes it. */
  public static Variable.Builder choice(String name, Object... choices) {
    Variable.Builder variable = Variable.newBuilder().setName(name);
    for (Object choice : choices) {
      variable.addChoices(scalar(choice));
    }
    return variable;
  }

  /** A design is feasible only if the output is no more than high. */
  public static Constraint.Builder atMost(String output, double high) {
    return Constraint.newBuilder().setName(output).setHigh(high);
  }

  /** A design is feasible only if the output is no less than low. */
  public static Constraint.Builder atLeast(String output, double low) {
    return Constraint.newBuilder().setName(output).setLow(low);
  }

  /** One of several goals: an output for which lower is better. */
  public static OutputGoal.Builder minimize(String output) {
    return OutputGoal.newBuilder().setName(output).setGoal(Goal.GOAL_MINIMIZE);
  }

  /** One of several goals: an output for which higher is better. */
  public static OutputGoal.Builder maximize(String output) {
    return OutputGoal.newBuilder().setName(output).setGoal(Goal.GOAL_MAXIMIZE);
  }

  /** Wraps a number, a String or a Boolean for a definition's options and guesses. */
  public static Scalar scalar(Object value) {
    Scalar.Builder scalar = Scalar.newBuilder();
    if (value instanceof Integer || value instanceof Long) {
      scalar.setInteger(((Number) value).longValue());
    } else if (value instanceof Number number) {
      scalar.setNumber(number.doubleValue());
    } else if (value instanceof String text) {
      scalar.setText(text);
    } else if (value instanceof Boolean flag) {
      scalar.setFlag(flag);
    } else {
      throw ManypeaksException.invalid(
          "a value must be a number, a String or a Boolean; got " + value);
    }
    return scalar.build();
  }
}
