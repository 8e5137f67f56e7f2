// The pools of a state that the entropy filter lets through. A state is often opened again with a
// higher goal, so its shortlist is kept, with the children that have been looked up.
#pragma once

#include "search/bounds/alone.hpp"
#include "search/bounds/entropy.hpp"

namespace pooltree {

// Visits the allowed pools that have undecided samples, and known negatives only if those samples
// would not be allowed by themselves. Unless uses are counted, the cheapest such pool is as good as
// any other with the same undecided samples.
template <class Visit>
void for_each_padded_pool(const Instance& instance, const State& state, Visit visit) {
  std::vector<bool> is_served(instance.all() + 1u);
  for (Mask pool : instance.cheapest_first) {
    const Mask undecided = pool & state.alive;
    if (pool & state.found || !undecided || is_served[undecided]) continue;
    if (pool != undecided && std::isfinite(instance.price(undecided))) continue;
    is_served[undecided] = instance.pooled_uses == kUnlimited;
    visit(pool);
  }
}

struct Candidate {
  double bound;          // on the pool's cost: the filter's at first, and later the children's
  float positive_bound;  // the filter's, as a multiple of the state's mass
  Mask pool;
  Mask inferred = 0;  // the positives that a negative result reveals
  Node *negative = nullptr, *positive = nullptr;
};

struct Shortlist {
  std::vector<Candidate> candidates;
  double others = 0;  // the least bound of any pool that is not among them; none is below 0

  // Adds the pools whose bound is below the goal. The outcomes are those of the state.
  void extend(const Instance& instance, const State& state, const Outcomes& outcomes,
              const EntropyFilter::Sides* sides, double mass, double goal) {
    const Orbits orbits(instance, state);
    const Mask spent = spent_samples(instance, state);
    const Mask barred = overdue(instance, state, outcomes, mass);
    const std::size_t all = outcomes.size() - 1;
    const double listed = others;
    double least = kInfinity;
    // `rest` is the index of the undecided samples outside the pool.
    const auto consider = [&](std::size_t rest, Mask pool) {
      if (!outcomes.leaves_out_a_pool(rest)) return;
      const double bound =
          mass * (instance.price(pool) + sides[rest].negative + sides[rest].positive);
      if (bound >= goal) {
        least = std::min(least, bound);
        return;
      }
      const bool is_barred = pool & barred && size_of(pool) > 1;
      if (bound >= listed && !is_barred && may_test(instance, state, pool, spent) &&
          orbits.is_first(pool))
        candidates.push_back({bound, sides[rest].positive, pool});
    };
    if (instance.pads)
      for_each_padded_pool(instance, state, [&](Mask pool) {
        consider(all - index_of(pool & state.alive, state.alive), pool);
      });
    else
      for (std::size_t rest = 0; rest < all; ++rest) consider(rest, outcomes.outcome(all - rest));
    others = least;
  }

  void keep_best(std::size_t most) {
    if (candidates.size() <= most) return;
    std::nth_element(
        candidates.begin(), candidates.begin() + most, candidates.end(),
        [](auto& a, auto& b) { return std::pair(a.bound, a.pool) < std::pair(b.bound, b.pool); });
    others = std::min(others, candidates[most].bound);
    candidates.resize(most);
  }
};

}  // namespace pooltree
