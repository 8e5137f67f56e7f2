// Branch and bound, depth first with a budget:
//
//     cost(state) = min over pools of (mass + cost(negative side) + cost(positive side))
//
// Every bound in the table is true at every moment, so the search can stop anywhere.
#pragma once

#include "search/expansion.hpp"

namespace pooltree {

// Two costs count as equal within a relative tolerance, a share of the state's mass, plus an
// absolute one, `epsilon`, for each outcome. Both add up over the sides of a pool, so errors do
// not grow with depth. Epsilon is a share of the mass where the search began, and keeps the
// search out of branches that never happen. A state that costs over 32 times its mass, as one with
// dear pools may, has a tolerance in proportion. A state with no tree costs infinity.
constexpr double kTolerance = 2e-14;
constexpr double kEpsilon = 1e-18;

class Prover {
 public:
  // The `stride` is the first step that a state's bound is raised by, as a share of its mass.
  Prover(Expander& expander, double stride) : expander_(expander), stride_(stride) {}

  static double goal_of(const Node& node, double budget, double epsilon) {
    const double upper = node.upper;
    const double within = std::min(upper - kTolerance * node.mass, upper * (1 - kTolerance / 32));
    return std::min(budget, within - epsilon * node.outcomes());
  }

  static bool is_solved(const Node& node, double epsilon) {
    return node.lower >= goal_of(node, kInfinity, epsilon);
  }

  // Proves that the node costs at least the budget, or else solves it. A generous budget is
  // approached in growing strides, so that a poor pool is never solved before a good one.
  void raise(Node& node, double budget, double epsilon) {
    if (node.lower >= goal_of(node, budget, epsilon)) return;
    assert(node.outcomes() > 1);  // a single outcome costs nothing, and is solved from the start
    ++node.visitors;
    const std::uint64_t start = expander_.work();
    for (double stride = stride_ * node.mass; !expander_.must_pause(); stride *= kStrideGrowth) {
      const double step = std::min(budget, node.lower + stride);
      try_pools(node, step, epsilon);
      if (step >= goal_of(node, budget, epsilon) || node.lower >= goal_of(node, budget, epsilon))
        break;
    }
    node.add_work(expander_.work() - start);
    --node.visitors;
  }

  // Proves that the pool costs at least the goal, or else solves both its sides.
  void raise(const Option& option, double goal, double epsilon) {
    const Child &negative = option.negative, &positive = option.positive;
    if (option.lower() >= goal) return;
    // A small negative side is cheap to solve, and other pools will meet it again. A large one
    // is first asked only for its share of the shortfall.
    const int size = size_of(negative.node->alive());
    double share = size <= kTinySide ? kInfinity : 1;
    if (size > small_side_) share = negative.mass() / (negative.mass() + positive.mass());
    if (negative.node->visitors && !positive.node->visitors)  // share the work with another thread
      raise(positive, goal - option.lower(), epsilon);
    raise(negative, share * (goal - option.lower()), epsilon);
    raise(positive, goal - option.lower(), epsilon);
    raise(negative, goal - option.lower(), epsilon);
  }

 private:
  void raise(const Child& child, double shortfall, double epsilon) {
    if (shortfall > 0)
      raise(*child.node, child.node->lower + shortfall / child.scale, epsilon / child.scale);
  }

  // Whether two smaller states settle the matter, so that no other pool has to be tried.
  bool try_alone(Node& node, double budget, double epsilon) {
    const auto alone = expander_.alone(node);
    if (!alone) return false;
    raise(alone->option, goal_of(node, budget, epsilon) + alone->discount, epsilon);
    node.offer(alone->option.upper(), alone->option.pool);
    node.raise_lower(alone->bound());
    return alone->discount == 0 || node.lower >= goal_of(node, budget, epsilon);
  }

  void try_pools(Node& node, double budget, double epsilon) {
    if (try_alone(node, budget, epsilon)) return;
    const double reserve = std::min(kStridesInReserve * stride_, kMostReserve) * node.mass;
    auto [options, lower] = expander_.expand(node, goal_of(node, budget, epsilon), reserve);
    for (const Option& option : options) node.offer(option.upper(), option.pool);
    // Threads share the work by putting off the pools that another is busy with.
    for (std::size_t i = 0, fresh = options.size(); i < options.size(); ++i) {
      const Option option = options[i];
      if (i < fresh && (option.negative.node->visitors || option.positive.node->visitors)) {
        options.push_back(option);
        continue;
      }
      if (!expander_.must_pause()) raise(option, goal_of(node, budget, epsilon), epsilon);
      node.offer(option.upper(), option.pool);
      lower = std::min(lower, option.lower());
    }
    node.raise_lower(lower);
  }

  Expander& expander_;
  const double stride_;
  const int small_side_ =
      expander_.instance().has_many_small_states() ? kSmallCountedSide : kSmallSide;
};

}  // namespace pooltree
