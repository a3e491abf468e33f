import static io.manypeaks.Definitions.atLeast;
import static io.manypeaks.Definitions.atMost;
import static io.manypeaks.Definitions.choice;
import static io.manypeaks.Definitions.logRange;
import static io.manypeaks.Definitions.maximize;
import static io.manypeaks.Definitions.minimize;
import static io.manypeaks.Definitions.range;
import static io.manypeaks.Definitions.scalar;
import static io.manypeaks.Definitions.steps;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.manypeaks.Client;
import io.manypeaks.ManypeaksException;
import io.manypeaks.Options;
import io.manypeaks.Session;
import io.manypeaks.Trial;
import io.manypeaks.v1.Definition;
import io.manypeaks.v1.Goal;
import io.manypeaks.v1.ListFrontRequest;
import io.manypeaks.v1.Loss;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;

/** The worker that the conformance test drives. tests/languages/README.md describes its lines. */
public class Conformance {
  static final BufferedReader INPUT = new BufferedReader(new InputStreamReader(System.in, UTF_8));
  static final PrintStream OUTPUT = new PrintStream(System.out, true, UTF_8);

  public static void main(String[] args) throws IOException {
    for (String[] job = read(); job.length > 1; job = read()) {
      try {
        work(job);
      } catch (ManypeaksException error) {
        write("error", error.code().value(), error.getMessage().replace('\n', ' '));
      } catch (InterruptedException interrupt) {
        write("stopped");
      }
    }
  }

  static void work(String[] job) throws InterruptedException {
    var options = new Options().token(job[3]).tlsCa(Path.of(job[4])).timeout(seconds(job[5]));
    options.patience(job[6].equals("0") ? null : seconds(job[6])).worker("java").failureLimit(5);
    try (var client = Client.connect(job[1], options)) {
      var defined = define(Double.parseDouble(job[7]));
      if (job[0].equals("fit")) {
        defined = defined.toBuilder().setGoal(Goal.GOAL_FIT).setLoss(Loss.LOSS_ABSOLUTE).build();
      }
      if (job[0].equals("pareto")) {
        var several = defined.toBuilder().clearGoal().clearOptions().setAlgorithm("random");
        several.addGoals(minimize("stress")).addGoals(maximize("margin")).setNear(0.02);
        pareto(client.createSession(job[2], several.build()));
        return;
      }
      var session =
          job[0].equals("join") ? client.session(job[2]) : client.createSession(job[2], defined);
      if (job[0].equals("fit")) {
        session.fit(t -> new double[] {-1, simulate(t)});
      } else {
        session.run(Conformance::simulate);
      }
      for (var o : session.optima()) {
        write(
            "optimum",
            o.trialId(),
            o.value(),
            o.number("x"),
            o.outputs().get("stress"),
            o.feasible());
      }
      write("finished");
    }
  }

  static void pareto(Session session) throws InterruptedException {
    session.pareto(Conformance::simulate);
    var some = ListFrontRequest.newBuilder().setCount(3).setWhere("stress < 200").build();
    for (var d : session.front(some)) {
      write(
          "design", d.trialId(), d.family(), d.number("x"), d.outputs().get("stress"), d.beaten());
    }
    write("finished");
  }

  static double simulate(Trial t) throws IOException, InterruptedException {
    write(
        "trial",
        t.id(),
        t.number("x"),
        t.number("r"),
        t.integer("teeth"),
        t.text("alloy"),
        t.flag("cooled"));
    String[] order = read();
    switch (order[0]) {
      case "value":
        for (int i = 2; i < order.length; i += 2) {
          t.outputs().put(order[i], Double.parseDouble(order[i + 1]));
        }
        return Double.parseDouble(order[1]);
      case "fail":
        throw new IOException(order[1]);
      default:
        throw new InterruptedException();
    }
  }

  static Definition define(double high) {
    return Definition.newBuilder()
        .addVariables(range("x", 0, high))
        .addVariables(logRange("r", 1e-19, 1e-14))
        .addVariables(steps("teeth", 12, 60, 1))
        .addVariables(choice("alloy", "steel", "Ötzi's brass"))
        .addVariables(choice("cooled", true, false))
        .addConstraints(atMost("stress", 250))
        .addConstraints(atLeast("margin", 0))
        .setGoal(Goal.GOAL_MAXIMIZE)
        .setBudget(12)
        .setSeed(0)
        .setAlgorithm("spso")
        .putOptions("population", scalar(20))
        .build();
  }

  static Duration seconds(String text) {
    return Duration.ofMillis((long) (1000 * Double.parseDouble(text)));
  }

  static String[] read() throws IOException {
    return Objects.requireNonNullElse(INPUT.readLine(), "").split("\t", -1);
  }

  static void write(Object... fields) {
    OUTPUT.println(String.join("\t", Arrays.stream(fields).map(String::valueOf).toList()));
  }
}
