// The worker that the conformance test drives. tests/languages/README.md describes its lines.
#include <manypeaks.h>

#include <algorithm>
#include <iostream>
#include <sstream>

namespace {

std::vector<std::string> Read() {
  std::string line;
  std::getline(std::cin, line);
  std::istringstream stream(line + "\t");
  std::vector<std::string> fields;
  for (std::string field; std::getline(stream, field, '\t');) fields.push_back(field);
  return fields;
}

template <typename... Fields>
void Write(const char* kind, const Fields&... fields) {
  std::cout << kind;
  ((std::cout << '\t' << fields), ...);
  std::cout << std::endl;
}

manypeaks::Definition Define(double high) {
  manypeaks::Definition definition;
  manypeaks::AddRange(definition, "x", 0, high);
  manypeaks::AddLogRange(definition, "r", 1e-19, 1e-14);
  manypeaks::AddSteps(definition, "teeth", 12, 60, 1);
  manypeaks::AddChoice(definition, "alloy", {"steel", "Ötzi's brass"});
  manypeaks::AddChoice(definition, "cooled", {true, false});
  manypeaks::AddAtMost(definition, "stress", 250);
  manypeaks::AddAtLeast(definition, "margin", 0);
  manypeaks::AddOption(definition, "population", 20);
  definition.set_goal(manypeaks::v1::GOAL_MAXIMIZE);
  definition.set_budget(12);
  definition.set_seed(0);
  definition.set_algorithm("spso");
  return definition;
}

void WriteFront(const manypeaks::Session& session) {
  manypeaks::v1::ListFrontRequest some;
  some.set_count(3);
  some.set_where("stress < 200");
  for (const manypeaks::Design& d : session.Front(some)) {
    Write("design", d.trial_id, d.family, d.Number("x"), d.outputs.at("stress"), d.beaten);
  }
  Write("finished");
}

void Work(const std::vector<std::string>& job) {
  manypeaks::Options options;
  options.token = job[3];
  options.tls_ca = job[4];
  options.timeout = manypeaks::Seconds(std::stod(job[5]));
  if (job[6] != "0") options.patience = manypeaks::Seconds(std::stod(job[6]));
  options.worker = "cpp";
  options.failure_limit = 5;
  manypeaks::Client client(job[1], options);
  manypeaks::Definition definition = Define(std::stod(job[7]));
  if (job[0] == "fit") {
    definition.set_goal(manypeaks::v1::GOAL_FIT);
    definition.set_loss(manypeaks::v1::LOSS_ABSOLUTE);
  }
  if (job[0] == "pareto") {
    definition.clear_goal();
    definition.clear_options();
    definition.set_algorithm("random");
    manypeaks::AddMinimize(definition, "stress");
    manypeaks::AddMaximize(definition, "margin");
    definition.set_near(0.02);
  }
  manypeaks::Session session =
      job[0] == "join" ? client.GetSession(job[2]) : client.CreateSession(job[2], definition);
  bool stopped = false;
  const auto simulate = [&](manypeaks::Trial& t) {
    Write("trial", t.id, t.Number("x"), t.Number("r"), t.Integer("teeth"), t.Text("alloy"),
          t.Flag("cooled"));
    std::vector<std::string> order = Read();
    if (order[0] == "fail") throw std::runtime_error(order[1]);
    if ((stopped = order[0] != "value")) throw manypeaks::Stop();
    for (std::size_t i = 2; i < order.size(); i += 2) t.outputs[order[i]] = std::stod(order[i + 1]);
    return std::stod(order[1]);
  };
  if (job[0] == "fit") {
    session.Fit([&](manypeaks::Trial& t) { return std::vector<double>{-1, simulate(t)}; });
  } else if (job[0] == "pareto") {
    session.Pareto(simulate);
    return WriteFront(session);
  } else {
    session.Run(simulate);
  }
  if (stopped) return Write("stopped");
  for (const manypeaks::Optimum& o : session.Optima()) {
    Write("optimum", o.trial_id, o.value, o.Number("x"), o.outputs.at("stress"), o.feasible);
  }
  Write("finished");
}

}  // namespace

int main() {
  std::cout.precision(17);
  std::cout << std::boolalpha;
  for (auto job = Read(); job.size() > 1; job = Read()) {
    try {
      Work(job);
    } catch (const manypeaks::Error& error) {
      std::string message = error.what();
      std::replace(message.begin(), message.end(), '\n', ' ');
      Write("error", error.code(), message);
    }
  }
}
