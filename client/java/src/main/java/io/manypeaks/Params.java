package io.manypeaks;

import io.manypeaks.v1.Scalar;
import java.util.Map;
import java.util.TreeMap;

/** A point. A wrong name or type throws, where a silent zero would spoil the results. */
public sealed class Params permits Trial, Optimum, Design {
  private final Map<String, Object> values = new TreeMap<>();

  Params(Map<String, Scalar> scalars) {
    scalars.forEach((name, scalar) -> values.put(name, valueOf(scalar)));
  }

  /** A number, whole or not. */
  public double number(String name) {
    return get(name, Number.class, "number").doubleValue();
  }

  /** A whole number. */
  public long integer(String name) {
    return get(name, Long.class, "integer");
  }

  /** A choice of text. */
  public String text(String name) {
    return get(name, String.class, "text");
  }

  /** A choice of true or false. */
  public boolean flag(String name) {
    return get(name, Boolean.class, "flag");
  }

  /** A Double, Long, String or Boolean by variable name. */
  public Map<String, Object> params() {
    return new TreeMap<>(values);
  }

  private <T> T get(String name, Class<T> type, String noun) {
    Object value = values.get(name);
    if (!type.isInstance(value)) {
      throw ManypeaksException.invalid(
          "there is no " + noun + " named '" + name + "' in " + values);
    }
    return type.cast(value);
  }

  private static Object valueOf(Scalar scalar) {
    return switch (scalar.getKindCase()) {
      case NUMBER -> scalar.getNumber();
      case INTEGER -> scalar.getInteger();
      case FLAG -> scalar.getFlag();
      default -> scalar.getText();
    };
  }
}
