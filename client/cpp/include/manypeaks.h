// Runs a C++ function as the simulator of a manypeaks session.
//
// Make a Client, create or join a Session, and call Run. Both are safe to use from several threads.

#ifndef MANYPEAKS_H_
#define MANYPEAKS_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "manypeaks/v1/manypeaks.pb.h"

namespace manypeaks {

// Where `manypeaks serve` listens unless told otherwise.
inline constexpr char kDefaultAddress[] = "127.0.0.1:7325";

using Seconds = std::chrono::duration<double>;

// A call that was refused or did not get through.
class Error : public std::runtime_error {
 public:
  Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}
  // A grpc::StatusCode.
  int code() const { return code_; }

 private:
  int code_;
};

// Throw this from a simulator to hand its trial back and make Run return.
struct Stop {};

// What a variable or an option can hold.
class Value {
 public:
  Value(double number) { scalar_.set_number(number); }
  Value(int integer) { scalar_.set_integer(integer); }
  Value(bool flag) { scalar_.set_flag(flag); }
  Value(const char* text) { scalar_.set_text(text); }
  Value(const std::string& text) { scalar_.set_text(text); }
  const v1::Scalar& scalar() const { return scalar_; }

 private:
  v1::Scalar scalar_;
};

// What a session optimizes, and how. The Add functions fill in its lists; the rest has setters.
using Definition = v1::Definition;

// A real number from low to high.
v1::Variable& AddRange(Definition& definition, const std::string& name, double low, double high);
// A positive number for which equal ratios count the same.
v1::Variable& AddLogRange(Definition& definition, const std::string& name, double low, double high);
// One of low, low + step and so on, up to high.
v1::Variable& AddSteps(Definition& definition, const std::string& name, double low, double high,
                       double step);
// One of some values that have no order.
v1::Variable& AddChoice(Definition& definition, const std::string& name,
                        const std::vector<Value>& choices);
// A design is feasible only if the output is no more than high.
v1::Constraint& AddAtMost(Definition& definition, const std::string& output, double high);
// A design is feasible only if the output is no less than low.
v1::Constraint& AddAtLeast(Definition& definition, const std::string& output, double low);
// One of several goals: an output for which lower is better.
void AddMinimize(Definition& definition, const std::string& output);
// One of several goals: an output for which higher is better.
void AddMaximize(Definition& definition, const std::string& output);
// An option of the algorithm.
void AddOption(Definition& definition, const std::string& name, const Value& value);

// A point. A wrong name or type throws Error, where a silent zero would spoil the results.
class Params {
 public:
  using Scalars = google::protobuf::Map<std::string, v1::Scalar>;

  explicit Params(const Scalars& scalars) : scalars_(scalars) {}
  // A number, whole or not.
  double Number(const std::string& name) const;
  std::int64_t Integer(const std::string& name) const;
  const std::string& Text(const std::string& name) const;
  bool Flag(const std::string& name) const;
  const Scalars& scalars() const { return scalars_; }

 private:
  Scalars scalars_;
};

// One point to simulate.
struct Trial : Params {
  std::int64_t id;
  // Takes other numbers to store with the value. Each constraint needs its output.
  std::map<std::string, double> outputs;
};

// The best point of one distinct basin. The fields are those of v1::Optimum.
struct Optimum : Params {
  std::int64_t trial_id;
  double value;
  bool converged;
  bool feasible;
  std::map<std::string, double> outputs;
  int runs;
  std::optional<double> standard_error;
  double grain = 0;
  bool rounded = false;
  std::vector<std::string> idle = {};
  std::vector<std::string> linked = {};
  std::optional<double> rms = {};
  std::map<std::string, double> errors = {};
  std::vector<std::map<std::string, double>> undetermined = {};
  std::map<std::string, std::string> on_bounds = {};
};

// A feasible trial on the front, or in a family near it. The fields are those of v1::Design.
struct Design : Params {
  std::int64_t trial_id;
  std::map<std::string, double> outputs;
  std::optional<double> value;
  int family;
  bool beaten;
};

// Returns a trial's value. A std::exception, NaN or an infinity fails the trial.
using Simulator = std::function<double(Trial&)>;
// Returns a trial's residuals, as many each time. It fails a trial in the same ways.
using FitSimulator = std::function<std::vector<double>(Trial&)>;
// Puts each of several goals in the trial's outputs. It fails a trial in the same ways.
using ParetoSimulator = std::function<void(Trial&)>;

struct Options {
  // The bearer token. Default: MANYPEAKS_TOKEN, else the file MANYPEAKS_TOKEN_FILE.
  std::string token;
  // A PEM file of the certificates to trust. It turns TLS on. Default: MANYPEAKS_TLS_CA.
  std::string tls_ca;
  // How long a new Client waits for a server.
  Seconds timeout{10};
  // How long later calls wait for a server that is away. Default: for ever.
  std::optional<Seconds> patience;
  // The name shown beside this client's trials. Default: host and process id.
  std::string worker;
  // How many failed trials in a row end Run. Negative: no limit.
  int failure_limit = 20;
};

class Connection;

// One optimization: the very one that was joined, not a later one of its name. It can outlive its
// Client.
class Session {
 public:
  // Simulates one trial at a time until the session is finished. Call it from several threads to
  // simulate several at once. If it throws, a trial that has no result is handed back.
  void Run(const Simulator& simulate) const;
  // Run, for a session whose goal is to fit.
  void Fit(const FitSimulator& simulate) const;
  // Run, for a session with several goals.
  void Pareto(const ParetoSimulator& simulate) const;
  // One entry a basin, best first.
  std::vector<Optimum> Optima() const;
  // Designs on the trade-off, from the best in the first goal to the worst. To have only some, set
  // `count`, `where` or `best` in the request.
  std::vector<Design> Front(v1::ListFrontRequest request = {}) const;

 private:
  friend class Client;
  Session(std::shared_ptr<Connection> connection, const v1::Session& joined)
      : connection_(std::move(connection)), name_(joined.name()), uid_(joined.uid()) {}
  // Simulates a trial, and puts its value or its residuals in the result.
  using Filler = std::function<void(Trial&, v1::Result&)>;
  void Work(const Filler& simulate) const;
  v1::AskRequest NewAsk(double wait_seconds) const;
  v1::AskResponse RunTrial(const v1::AskResponse& held, const Filler& simulate,
                           int& failures) const;

  std::shared_ptr<Connection> connection_;
  std::string name_;
  std::string uid_;
};

// Reaches the sessions of a server.
class Client {
 public:
  // Waits for a server to answer. An address is HOST:PORT or tls://HOST:PORT, or several of them
  // with commas between.
  explicit Client(const std::string& address = kDefaultAddress, const Options& options = {});
  // Creates a session, or joins the one of that name if its definition is the same.
  Session CreateSession(const std::string& name, const Definition& definition) const;
  // Joins a session that exists.
  Session GetSession(const std::string& name) const;

 private:
  std::shared_ptr<Connection> connection_;
};

}  // namespace manypeaks

#endif  // MANYPEAKS_H_
