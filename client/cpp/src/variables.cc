#include <grpc/status.h>

#include "manypeaks.h"

namespace manypeaks {
namespace {

const v1::Scalar& Find(const Params::Scalars& scalars, const std::string& name,
                       v1::Scalar::KindCase kind, const std::string& noun) {
  auto found = scalars.find(name);
  if (found == scalars.end() || found->second.kind_case() != kind) {
    throw Error(GRPC_STATUS_INVALID_ARGUMENT,
                "there is no " + noun + " named '" + name + "' among the session's variables");
  }
  return found->second;
}

void AddGoal(Definition& definition, const std::string& output, v1::Goal way) {
  v1::OutputGoal& goal = *definition.add_goals();
  goal.set_name(output);
  goal.set_goal(way);
}

}  // namespace

v1::Variable& AddRange(Definition& definition, const std::string& name, double low, double high) {
  v1::Variable& variable = *definition.add_variables();
  variable.set_name(name);
  variable.set_low(low);
  variable.set_high(high);
  return variable;
}

v1::Variable& AddLogRange(Definition& definition, const std::string& name, double low,
                          double high) {
  v1::Variable& variable = AddRange(definition, name, low, high);
  variable.set_scale(v1::SCALE_LOG);
  return variable;
}

v1::Variable& AddSteps(Definition& definition, const std::string& name, double low, double high,
                       double step) {
  v1::Variable& variable = AddRange(definition, name, low, high);
  variable.set_step(step);
  return variable;
}

v1::Variable& AddChoice(Definition& definition, const std::string& name,
                        const std::vector<Value>& choices) {
  v1::Variable& variable = *definition.add_variables();
  variable.set_name(name);
  for (const Value& choice : choices) *variable.add_choices() = choice.scalar();
  return variable;
}

v1::Constraint& AddAtMost(Definition& definition, const std::string& output, double high) {
  v1::Constraint& constraint = *definition.add_constraints();
  constraint.set_name(output);
  constraint.set_high(high);
  return constraint;
}

v1::Constraint& AddAtLeast(Definition& definition, const std::string& output, double low) {
  v1::Constraint& constraint = *definition.add_constraints();
  constraint.set_name(output);
  constraint.set_low(low);
  return constraint;
}

void AddMinimize(Definition& definition, const std::string& output) {
  AddGoal(definition, output, v1::GOAL_MINIMIZE);
}

void AddMaximize(Definition& definition, const std::string& output) {
  AddGoal(definition, output, v1::GOAL_MAXIMIZE);
}

void AddOption(Definition& definition, const std::string& name, const Value& value) {
  (*definition.mutable_options())[name] = value.scalar();
}

double Params::Number(const std::string& name) const {
  auto found = scalars_.find(name);
  if (found != scalars_.end() && found->second.has_integer()) {
    return static_cast<double>(found->second.integer());
  }
  return Find(scalars_, name, v1::Scalar::kNumber, "number").number();
}

std::int64_t Params::Integer(const std::string& name) const {
  return Find(scalars_, name, v1::Scalar::kInteger, "integer").integer();
}

const std::string& Params::Text(const std::string& name) const {
  return Find(scalars_, name, v1::Scalar::kText, "text").text();
}

bool Params::Flag(const std::string& name) const {
  return Find(scalars_, name, v1::Scalar::kFlag, "flag").flag();
}

}  // namespace manypeaks
