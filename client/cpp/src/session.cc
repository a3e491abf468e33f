#include <algorithm>
#include <cmath>
#include <future>
#include <iostream>
#include <random>
#include <set>
#include <thread>

#include "connection.h"
#include "manypeaks.h"

namespace manypeaks {
namespace {

constexpr double kWaitSeconds = 20;
constexpr Seconds kMaxRenewInterval{20};
constexpr Seconds kHandBackTime{2};
constexpr std::size_t kFailureLength = 4000;

// Renews one trial's lease from a thread, for as long as it lives.
class Renewer {
 public:
  Renewer(Connection& connection, const std::string& session, const v1::Trial& held,
          Seconds lease) {
    if (lease.count() == 0) return;
    v1::RenewRequest request;
    request.set_session(session);
    request.add_ids(held.id());
    request.add_tickets(held.ticket());
    const Seconds interval = std::min(lease / 3, kMaxRenewInterval);
    thread_ = std::thread([&connection, request, interval, stopped = stop_.get_future()] {
      while (stopped.wait_for(interval) == std::future_status::timeout) {
        try {
          connection.Call(&Stub::Renew, request.session(), request, interval);
        } catch (const Error&) {
          // The next renewal may get through, and a restart renews every lease.
        }
      }
    });
  }

  ~Renewer() {
    stop_.set_value();
    if (thread_.joinable()) thread_.join();
  }

 private:
  std::promise<void> stop_;
  std::thread thread_;
};

// The length of the UTF-8 character at the start of a null-terminated text, or 0 if there is none.
std::size_t CharacterLength(const char* text) {
  auto byte = [text](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  if (byte(0) < 0x80) return 1;
  if (byte(0) < 0xC2 || byte(0) > 0xF4) return 0;
  const std::size_t length = byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  // These rule out overlong forms, surrogates and code points past U+10FFFF.
  if (byte(1) < (byte(0) == 0xE0 ? 0xA0 : byte(0) == 0xF0 ? 0x90 : 0x80)) return 0;
  if (byte(1) > (byte(0) == 0xED ? 0x9F : byte(0) == 0xF4 ? 0x8F : 0xBF)) return 0;
  for (std::size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

// A message that the protocol takes: UTF-8, not empty, and no longer than the server keeps.
std::string FailureText(const char* message) {
  std::string text;
  for (std::size_t count = 0; *message && count < kFailureLength; ++count) {
    const std::size_t length = CharacterLength(message);
    text += length ? std::string(message, length) : "?";
    message += length ? length : 1;
  }
  return text.empty() ? "failed" : text;
}

double Finite(double number, const std::string& what) {
  if (!std::isfinite(number)) throw std::range_error(what + " was " + std::to_string(number));
  return number;
}

template <typename Filler>
v1::Result Evaluate(const v1::Trial& held, const Filler& simulate) {
  Trial trial{Params(held.params()), held.id(), {}};
  v1::Result result;
  result.set_id(held.id());
  result.set_attempt(held.attempt());
  result.set_ticket(held.ticket());
  try {
    simulate(trial, result);
    result.mutable_outputs()->insert(trial.outputs.begin(), trial.outputs.end());
  } catch (const Error&) {
    throw;  // a misspelt variable says nothing of the point
  } catch (const std::exception& failure) {
    result.clear_residuals();
    result.set_failure(FailureText(failure.what()));
  }
  return result;
}

void HandBack(Connection& connection, const std::string& session, const v1::Trial& held) {
  v1::ReleaseRequest request;
  request.set_session(session);
  v1::Hold& hold = *request.add_trials();
  hold.set_id(held.id());
  hold.set_attempt(held.attempt());
  hold.set_ticket(held.ticket());
  try {
    connection.Call(&Stub::Release, session, request, kHandBackTime);
  } catch (const Error&) {
    // The lease runs out instead.
  }
}

// Returns the next trial, if the request asks for one and its own trial is not gone.
v1::AskResponse Tell(Connection& connection, const v1::TellRequest& request) {
  try {
    return connection.Call(&Stub::Tell, request.session(), request).ask();
  } catch (const Error& error) {
    if (error.code() != grpc::ABORTED) throw;
    std::cerr << "manypeaks: " << error.what() << "\n";
    return {};
  }
}

}  // namespace

Client::Client(const std::string& address, const Options& options)
    : connection_(std::make_shared<Connection>(address, options)) {
  v1::ListSessionsRequest request;
  request.set_page_size(1);
  connection_->Call(&Stub::ListSessions, "", request, options.timeout);
}

Session Client::CreateSession(const std::string& name, const Definition& definition) const {
  v1::CreateSessionRequest request;
  request.set_session(name);
  *request.mutable_definition() = definition;
  return Session(connection_, connection_->Call(&Stub::CreateSession, name, request).session());
}

Session Client::GetSession(const std::string& name) const {
  v1::GetSessionRequest request;
  request.set_session(name);
  return Session(connection_, connection_->Call(&Stub::GetSession, name, request).session());
}

void Session::Run(const Simulator& simulate) const {
  Work([&](Trial& trial, v1::Result& result) {
    result.set_value(Finite(simulate(trial), "the value"));
  });
}

void Session::Fit(const FitSimulator& simulate) const {
  Work([&](Trial& trial, v1::Result& result) {
    for (const double residual : simulate(trial)) {
      result.add_residuals(Finite(residual, "a residual"));
    }
  });
}

void Session::Pareto(const ParetoSimulator& simulate) const {
  Work([&](Trial& trial, v1::Result&) { simulate(trial); });
}

void Session::Work(const Filler& simulate) const {
  int failures = 0;
  try {
    for (v1::AskResponse next; !next.finished();) {
      next = next.trials().empty() ? connection_->Call(&Stub::Ask, name_, NewAsk(kWaitSeconds))
                                   : RunTrial(next, simulate, failures);
    }
  } catch (const Stop&) {
  }
}

std::vector<Optimum> Session::Optima() const {
  std::vector<Optimum> optima;
  std::set<std::int64_t> seen;  // the list can shift between pages
  v1::ListOptimaRequest request;
  request.set_session(name_);
  do {
    const v1::ListOptimaResponse page = connection_->Call(&Stub::ListOptima, name_, request);
    for (const v1::Optimum& o : page.optima()) {
      if (!seen.insert(o.trial_id()).second) continue;
      const std::map<std::string, double> outputs(o.outputs().begin(), o.outputs().end());
      const auto error = o.has_standard_error() ? std::optional(o.standard_error()) : std::nullopt;
      const std::vector<std::string> idle(o.idle().begin(), o.idle().end());
      const std::vector<std::string> linked(o.linked().begin(), o.linked().end());
      optima.push_back({Params(o.params()), o.trial_id(), o.value(), o.converged(), o.feasible(),
                        outputs, o.runs(), error, o.grain(), o.rounded(), idle, linked});
      if (o.has_rms()) optima.back().rms = o.rms();
      optima.back().errors.insert(o.errors().begin(), o.errors().end());
      optima.back().on_bounds.insert(o.on_bounds().begin(), o.on_bounds().end());
      for (const v1::Combination& one : o.undetermined()) {
        optima.back().undetermined.emplace_back(one.moves().begin(), one.moves().end());
      }
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return optima;
}

std::vector<Design> Session::Front(v1::ListFrontRequest request) const {
  std::vector<Design> designs;
  std::set<std::int64_t> seen;  // the list can shift between pages
  request.set_session(name_);
  do {
    const v1::ListFrontResponse page = connection_->Call(&Stub::ListFront, name_, request);
    for (const v1::Design& d : page.designs()) {
      if (!seen.insert(d.trial_id()).second) continue;
      const std::map<std::string, double> outputs(d.outputs().begin(), d.outputs().end());
      const auto value = d.has_value() ? std::optional(d.value()) : std::nullopt;
      designs.push_back({Params(d.params()), d.trial_id(), outputs, value, d.family(), d.beaten()});
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return designs;
}

v1::AskRequest Session::NewAsk(double wait_seconds) const {
  v1::AskRequest request;
  request.set_session(name_);
  request.set_session_uid(uid_);
  request.set_wait_seconds(wait_seconds);
  request.set_worker(connection_->options().worker);
  std::random_device random;
  for (int i = 0; i < 4; ++i) *request.mutable_request_id() += std::to_string(random()) + ".";
  return request;
}

// Simulates and tells one trial, and returns the next, which comes back with the tell.
v1::AskResponse Session::RunTrial(const v1::AskResponse& held, const Filler& simulate,
                                  int& failures) const {
  const v1::Trial& trial = held.trials(0);
  const Renewer renewer(*connection_, name_, trial, Seconds(held.lease_seconds()));
  v1::TellRequest request;
  request.set_session(name_);
  v1::Result& result = *request.add_results();
  try {
    result = Evaluate(trial, simulate);
    failures = result.has_failure() ? failures + 1 : 0;
    if (result.has_failure()) {
      std::cerr << "manypeaks: trial " << trial.id() << " failed: " << result.failure() << "\n";
    }
    const bool giving_up = result.has_failure() && failures == connection_->options().failure_limit;
    if (!giving_up) *request.mutable_ask() = NewAsk(0);
    v1::AskResponse next = Tell(*connection_, request);
    if (!giving_up) return next;
  } catch (...) {
    HandBack(*connection_, name_, trial);
    throw;
  }
  throw Error(grpc::ABORTED, std::to_string(failures) +
                                 " trials in a row failed, the last with: " + result.failure() +
                                 ". Mend the simulator; `manypeaks retry` reopens them.");
}

}  // namespace manypeaks
