// The pools of any state, each with what the best tree that starts with it costs. A finished search
// is asked this for state after state, to find all trees that are nearly as good as its own.
#pragma once

#include <map>
#include <optional>
#include <tuple>

#include "search/prover.hpp"

namespace pooltree {

using Path = std::vector<std::pair<Mask, bool>>;  // each pool that was tested, with its result

// The pools with their costs, the cheapest first, and whether any other pool could lead to a tree.
using PoolCosts = std::pair<std::vector<std::pair<Mask, double>>, bool>;

// The pools that are settled for the latest question. If it is asked again they need no second
// look, even though the table may have forgotten their sides.
struct SettledPools {
  std::tuple<Path, double, double> question;
  std::map<Mask, std::pair<double, double>> bounds;  // the lower and the upper
};

// Lists the pools that are within the slack of the best and cost at most the ceiling. All costs are
// shares of `root_mass`. It gives up if the expander has to pause, and can then be asked again.
inline std::optional<PoolCosts> costs_of_pools(Shared& shared, Expander& expander, const Path& path,
                                               double slack, double ceiling, double root_mass,
                                               SettledPools& settled) {
  constexpr double kTie = 1e-12;  // of a state's cost: well above the search's tolerance
  const Instance& instance = shared.instance;
  require(!instance.rules.rename_ties, "a renamed state has other pools");
  if (const std::tuple question{path, slack, ceiling}; question != settled.question)
    settled = {question, {}};
  State state = initial_state(instance);
  // A node's mass leaves out the positives that are dropped from its state, even at the root.
  const auto weight_of_dropped = [&](const State& of) {
    return shared.cubes.weight(of.found & ~relevant_positives(instance, of));
  };
  const double whole_mass = weight_of_dropped(state) * root_mass;
  for (const auto& [pool, positive] : path) {
    require(pool & state.alive && state.size < kMaxClauses, "a test must tell something");
    state = expander.after(state, pool, positive);
  }
  const double unit = weight_of_dropped(state) / whole_mass;
  expander.normalise(state);
  Node& node = expander.node_of(state);
  Prover prover(expander, kStrideOfReading);
  const double epsilon = kEpsilon * node.mass;
  prover.raise(node, kInfinity, epsilon);

  const double tie = kTie * node.upper;
  const double goal = std::min(node.upper + slack / unit + tie, ceiling / unit);
  const Expansion expansion = expander.expand(node, goal + tie);
  PoolCosts costs{{}, expansion.others < kInfinity};
  for (const Option& option : expansion.options) {
    if (!settled.bounds.contains(option.pool)) {
      prover.raise(option, goal + tie, epsilon);
      if (expander.must_pause()) return std::nullopt;
      settled.bounds[option.pool] = {option.lower(), option.upper()};
    }
    const auto [lower, upper] = settled.bounds[option.pool];
    if (upper <= goal && upper < kInfinity)
      costs.first.emplace_back(option.pool, unit * upper);
    else
      costs.second |= lower < kInfinity;
  }
  if (expander.must_pause()) return std::nullopt;
  std::sort(costs.first.begin(), costs.first.end(), [](auto& a, auto& b) {
    return std::pair(a.second, a.first) < std::pair(b.second, b.first);
  });
  return costs;
}

}  // namespace pooltree
