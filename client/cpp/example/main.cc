// Finds the four minima of Himmelblau's function.
#include <manypeaks.h>

#include <cmath>
#include <iostream>

int main(int argc, char** argv) try {
  manypeaks::Client client(argc > 1 ? argv[1] : manypeaks::kDefaultAddress);
  manypeaks::Definition definition;
  manypeaks::AddRange(definition, "x", -5, 5);
  manypeaks::AddRange(definition, "y", -5, 5);
  definition.set_budget(400);
  manypeaks::Session session = client.CreateSession("himmelblau", definition);
  session.Run([](manypeaks::Trial& trial) {
    double x = trial.Number("x"), y = trial.Number("y");
    return std::pow(x * x + y - 11, 2) + std::pow(x + y * y - 7, 2);
  });
  for (const manypeaks::Optimum& optimum : session.Optima()) {
    std::cout << optimum.value << " at " << optimum.Number("x") << " " << optimum.Number("y")
              << "\n";
  }
} catch (const manypeaks::Error& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
