import static io.manypeaks.Definitions.range;

import io.manypeaks.Client;
import io.manypeaks.v1.Definition;

/** Finds the four minima of Himmelblau's function. */
public class Himmelblau {
  public static void main(String[] args) throws InterruptedException {
    try (var client = Client.connect(args.length > 0 ? args[0] : Client.DEFAULT_ADDRESS)) {
      var definition = Definition.newBuilder().setBudget(400);
      definition.addVariables(range("x", -5, 5)).addVariables(range("y", -5, 5));
      var session = client.createSession("himmelblau", definition.build());
      session.run(
          trial -> {
            double x = trial.number("x");
            double y = trial.number("y");
            return Math.pow(x * x + y - 11, 2) + Math.pow(x + y * y - 7, 2);
          });
      for (var optimum : session.optima()) {
        System.out.println(
            optimum.value() + " at " + optimum.number("x") + " " + optimum.number("y"));
      }
    }
  }
}
