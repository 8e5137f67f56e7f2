// What is known at one place in a tree, and what it costs to stop there.
#pragma once

#include "errors/instance.hpp"

namespace pooltree::errors {

// A possible outcome never weighs less, so that a weight of 0 always means an impossible one.
constexpr double kLeastWeight = 1e-100;

struct State {
  std::vector<double> weights;  // by outcome; they add up to 1
  // The results that shifted the weights, sorted. One that only ruled outcomes out is not listed,
  // so all ways to rule out the same outcomes meet in one state.
  std::vector<std::uint16_t> results;
  int possible = 0;  // how many outcomes are; if none, the state cannot occur
  int tests_left = 0;
  int depth = 0;
  double chance = 1;  // of the last result, in the state before
};

inline void normalise(State& state, bool is_perfect) {
  double mass = 0;
  for (const double weight : state.weights) mass += weight;
  state.chance = mass;
  state.possible = 0;
  if (mass == 0) return;
  const double scale = 1 / mass;
  for (double& weight : state.weights) {
    state.possible += weight > 0;
    weight = weight > 0 ? std::max(weight * scale, kLeastWeight) : 0;
  }
  // A perfect test that is worth making rules out an outcome, so no more than this can be made.
  if (is_perfect) state.tests_left = std::min(state.tests_left, state.possible - 1);
}

inline State initial_state(const Instance& instance) {
  State state;
  state.weights = instance.weights;
  state.tests_left = instance.max_tests;
  normalise(state, instance.is_perfect());
  return state;
}

inline State after(const Instance& instance, const State& state, const Pool& pool, int result) {
  const Channel& channel = instance.channels[pool.channel];
  const double chances[] = {channel.if_clear[result], channel.if_hit[result]};
  State next = state;
  for (Mask outcome = 0; outcome < instance.outcomes(); ++outcome)
    next.weights[outcome] *= chances[(outcome & pool.mask) != 0];
  if (chances[0] > 0 && chances[1] > 0) {
    const auto code = static_cast<std::uint16_t>(2 * pool.mask + result);
    next.results.insert(std::upper_bound(next.results.begin(), next.results.end(), code), code);
  }
  --next.tests_left;
  ++next.depth;
  normalise(next, instance.is_perfect());
  return next;
}

// Each sample's chances. Both are sums, since a high price would magnify the rounding of 1 - p.
struct Marginals {
  std::array<double, kMaxSamples> negative{}, positive{};

  Marginals(const Instance& instance, const State& state) {
    std::array<double, 1 << kMaxSamples> folded;
    std::copy(state.weights.begin(), state.weights.end(), folded.begin());
    for (int sample = instance.size() - 1; sample >= 0; --sample) {
      const Mask half = Mask{1} << sample;
      double without = 0, with = 0;
      for (Mask outcome = 0; outcome < half; ++outcome) {
        without += folded[outcome];
        with += folded[outcome + half];
        folded[outcome] += folded[outcome + half];
      }
      negative[sample] = without;
      positive[sample] = with;
    }
  }
};

struct Verdicts {
  Mask positives = 0;
  double cost = 0;
};

inline Verdicts best_verdicts(const Instance& instance, const Marginals& marginals) {
  constexpr double kTie = 1 - 1e-14;  // a tie is called positive, however it was rounded
  Verdicts verdicts;
  for (int sample = 0; sample < instance.size(); ++sample) {
    const double if_cleared = instance.miss * marginals.positive[sample];
    const double if_called = instance.false_positive * marginals.negative[sample];
    if (if_cleared >= if_called * kTie) verdicts.positives |= Mask{1} << sample;
    verdicts.cost += std::min(if_cleared, if_called);
  }
  return verdicts;
}

}  // namespace pooltree::errors
