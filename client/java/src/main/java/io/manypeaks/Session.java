package io.manypeaks;

import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.manypeaks.v1.AskRequest;
import io.manypeaks.v1.AskResponse;
import io.manypeaks.v1.Hold;
import io.manypeaks.v1.ListFrontRequest;
import io.manypeaks.v1.ListOptimaRequest;
import io.manypeaks.v1.OptimizerServiceGrpc;
import io.manypeaks.v1.ReleaseRequest;
import io.manypeaks.v1.RenewRequest;
import io.manypeaks.v1.Result;
import io.manypeaks.v1.TellRequest;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;

/** One optimization: the very one that was joined, not a later one of its name. */
public final class Session {
  private static final double WAIT_SECONDS = 20;
  private static final double MAX_RENEW_SECONDS = 20;
  private static final Duration LEAVING_TIME = Duration.ofSeconds(2);

  private final Connection connection;
  private final String name;
  private final String uid;
  private final String worker;
  private final int failureLimit;

  Session(Connection connection, io.manypeaks.v1.Session joined, String worker, int failureLimit) {
    this.connection = connection;
    this.name = joined.getName();
    this.uid = joined.getUid();
    this.worker = worker;
    this.failureLimit = failureLimit;
  }

  /**
   * Simulates one trial at a time until the session is finished. Call it from several threads to
   * simulate several at once. If it throws, a trial that has no result is handed back.
   */
  public void run(Simulator simulator) throws InterruptedException {
    work(
        (trial, result) -> {
          double value = simulator.simulate(trial);
          result.setValue(value);
          return Double.isFinite(value) ? null : "the value was " + value;
        });
  }

  /** As {@link #run}, for a session whose goal is to fit. */
  public void fit(FitSimulator simulator) throws InterruptedException {
    work(
        (trial, result) -> {
          for (double residual : simulator.simulate(trial)) {
            if (!Double.isFinite(residual)) {
              return "a residual was " + residual;
            }
            result.addResiduals(residual);
          }
          return null;
        });
  }

  /** As {@link #run}, for a session with several goals. */
  public void pareto(ParetoSimulator simulator) throws InterruptedException {
    work(
        (trial, result) -> {
          simulator.simulate(trial);
          return null;
        });
  }

  private void work(Filler simulator) throws InterruptedException {
    Loop loop = new Loop(simulator);
    AskResponse next = AskResponse.getDefaultInstance();
    while (!next.getFinished()) {
      if (next.getTrialsCount() == 0) {
        next = connection.call(OptimizerServiceGrpc.getAskMethod(), name, newAsk(WAIT_SECONDS));
      } else {
        next = loop.runTrial(next.getTrials(0), next.getLeaseSeconds());
      }
    }
  }

  /** One entry a basin, best first. */
  public List<Optimum> optima() throws InterruptedException {
    Map<Long, Optimum> optima = new LinkedHashMap<>(); // the list can shift between pages
    var request = ListOptimaRequest.newBuilder().setSession(name);
    do {
      var page = connection.call(OptimizerServiceGrpc.getListOptimaMethod(), name, request.build());
      page.getOptimaList().forEach(one -> optima.putIfAbsent(one.getTrialId(), new Optimum(one)));
      request.setPageToken(page.getNextPageToken());
    } while (!request.getPageToken().isEmpty());
    return List.copyOf(optima.values());
  }

  /** Every design on the trade-off, from the best in the first goal to the worst. */
  public List<Design> front() throws InterruptedException {
    return front(ListFrontRequest.getDefaultInstance());
  }

  /** Some designs on the trade-off: set the request's count, where or best. */
  public List<Design> front(ListFrontRequest wanted) throws InterruptedException {
    Map<Long, Design> designs = new LinkedHashMap<>(); // the list can shift between pages
    var request = wanted.toBuilder().setSession(name);
    do {
      var page = connection.call(OptimizerServiceGrpc.getListFrontMethod(), name, request.build());
      page.getDesignsList().forEach(one -> designs.putIfAbsent(one.getTrialId(), new Design(one)));
      request.setPageToken(page.getNextPageToken());
    } while (!request.getPageToken().isEmpty());
    return List.copyOf(designs.values());
  }

  private interface Filler {
    /** Puts a trial's value or residuals in the result. Returns why it failed, or null. */
    String fill(Trial trial, Result.Builder result) throws Exception;
  }

  /** One call of {@link #work}. */
  private final class Loop {
    private final Filler simulator;
    private int failures;

    Loop(Filler simulator) {
      this.simulator = simulator;
    }

    /** Simulates and tells one trial, and returns the next, which comes back with the tell. */
    AskResponse runTrial(io.manypeaks.v1.Trial held, double lease) throws InterruptedException {
      Thread renewer = new Thread(() -> renew(held, lease), "manypeaks-renew");
      renewer.setDaemon(true);
      renewer.start();
      boolean told = false;
      try {
        Connection.checkInterrupted();
        Result result = evaluate(held);
        failures = result.hasFailure() ? failures + 1 : 0;
        boolean givingUp = result.hasFailure() && failures == failureLimit;
        AskResponse next = tell(result, !givingUp);
        told = true;
        if (givingUp) {
          throw new ManypeaksException(
              Status.Code.ABORTED,
              failures
                  + " trials in a row failed, the last with: "
                  + result.getFailure()
                  + ". Mend the simulator; `manypeaks retry` reopens them.");
        }
        return next;
      } finally {
        renewer.interrupt();
        if (!told) {
          var hold = Hold.newBuilder().setId(held.getId()).setAttempt(held.getAttempt());
          hold.setTicket(held.getTicket());
          var request = ReleaseRequest.newBuilder().setSession(name).addTrials(hold).build();
          tryBriefly(OptimizerServiceGrpc.getReleaseMethod(), request, LEAVING_TIME);
        }
      }
    }

    private Result evaluate(io.manypeaks.v1.Trial held) throws InterruptedException {
      Trial trial = new Trial(held);
      var result = Result.newBuilder().setId(held.getId()).setAttempt(held.getAttempt());
      result.setTicket(held.getTicket());
      String failure;
      try {
        failure = simulator.fill(trial, result);
        if (failure == null) {
          return result.putAllOutputs(trial.outputs()).build();
        }
      } catch (InterruptedException | ManypeaksException error) {
        throw error; // an interrupt or a misspelt variable says nothing of the point
      } catch (Exception error) {
        Connection.checkInterrupted();
        failure = "%.4000s".formatted(error); // the server keeps no more
      }
      Connection.LOG.log(
          System.Logger.Level.WARNING, "trial " + trial.id() + " failed: " + failure);
      return result.clearResiduals().setFailure(failure).build();
    }
  }

  private AskResponse tell(Result result, boolean ask) throws InterruptedException {
    var method = OptimizerServiceGrpc.getTellMethod();
    var request = TellRequest.newBuilder().setSession(name).addResults(result);
    if (ask) {
      request.setAsk(newAsk(0));
    }
    try {
      return connection.call(method, name, request.build()).getAsk();
    } catch (ManypeaksException error) {
      if (error.code() != Status.Code.ABORTED) {
        throw error;
      }
      // This trial is gone, but the next may not be.
      Connection.LOG.log(System.Logger.Level.WARNING, error.getMessage());
      return AskResponse.getDefaultInstance();
    } catch (InterruptedException interrupt) { // the result is worth a last try
      tryBriefly(method, request.clearAsk().build(), LEAVING_TIME);
      throw interrupt;
    }
  }

  private AskRequest newAsk(double waitSeconds) {
    return AskRequest.newBuilder()
        .setSession(name)
        .setSessionUid(uid)
        .setRequestId(UUID.randomUUID().toString())
        .setWaitSeconds(waitSeconds)
        .setWorker(worker)
        .build();
  }

  private void renew(io.manypeaks.v1.Trial held, double lease) {
    var request =
        RenewRequest.newBuilder()
            .setSession(name)
            .addIds(held.getId())
            .addTickets(held.getTicket())
            .build();
    var interval =
        Duration.ofMillis((long) Math.ceil(1000 * Math.min(lease / 3, MAX_RENEW_SECONDS)));
    try {
      while (lease > 0) {
        Thread.sleep(interval.toMillis());
        tryBriefly(OptimizerServiceGrpc.getRenewMethod(), request, interval);
      }
    } catch (InterruptedException told) {
      // The trial needs its lease no longer.
    }
  }

  /** For a call that can be done without: at worst, a lease runs out. */
  private <Q> void tryBriefly(MethodDescriptor<Q, ?> method, Q request, Duration within)
      throws InterruptedException {
    try {
      connection.call(method, name, request, within);
    } catch (ManypeaksException error) {
      Connection.LOG.log(System.Logger.Level.DEBUG, error.getMessage());
    }
  }
}
