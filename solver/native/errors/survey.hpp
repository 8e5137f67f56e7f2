// What can be said of a state, and of each test in it, before any search.
#pragma once

#include <optional>

#include "errors/bounds/code.hpp"
#include "errors/bounds/confirming.hpp"
#include "errors/bounds/information.hpp"
#include "errors/stops.hpp"
#include "errors/table.hpp"

namespace pooltree::errors {

// An option is one test that a state could make next.
struct Option {
  std::int16_t pool;                // its index
  double clear;                     // the chance that the pool holds no positive
  double told;                      // the nats that the test tells
  double guess;                     // orders the options, from the most promising up
  double lower, upper = kInfinity;  // on the best tree that starts with it
  double grain = kInfinity;         // the finest at which it was followed in this visit
  double from_children = 0;         // the lower bound that its two states gave when last looked up
  bool is_looked_up = false;
};

class Surveyor {
 public:
  explicit Surveyor(const Instance& instance)
      : instance_(instance),
        least_price_(instance.least_price()),
        rounding_(1e-14 * instance.size() * (instance.miss + instance.false_positive)),
        information_(instance),
        stops_(instance) {
    if (instance.rules.confirming) confirming_.emplace(instance);
    if (instance.rules.code && instance.is_perfect()) code_.emplace(instance);
  }

  // Its tree stops at once, unless only one test is left.
  Node first_node(const State& state) {
    const Marginals marginals(instance_, state);
    Node node;
    node.upper = best_verdicts(instance_, marginals).cost;
    node.lower = state.tests_left ? least_price_ : node.upper;
    if (instance_.rules.next_test && state.tests_left == 1 && node.lower < node.upper)
      return with_last_test(state, node);
    if (confirming_ && node.lower < node.upper)
      node.lower = std::max(node.lower, confirming_->of(state));
    if (instance_.rules.information && node.lower < node.upper)
      node.lower = std::max(node.lower, information_.of(state, marginals));
    if (code_ && node.lower < node.upper) node.lower = std::max(node.lower, code_->of(state));
    node.lower = std::min(node.lower, node.upper);
    return node;
  }

  std::vector<Option> options(const State& state) {
    std::vector<double> clear = state.weights;
    sum_over_subsets(clear);
    std::vector<Option> options;
    for (const std::int16_t index : useful_pools(state)) {
      const Pool& pool = instance_.pools[index];
      const double chance = clear[(instance_.outcomes() - 1) ^ pool.mask];
      options.push_back({index, chance, information_.told(pool.channel, chance), 0, pool.price});
    }
    bound(state, options);
    return options;
  }

 private:
  static constexpr double kWeightOfInformation = 4;  // in an option's guess; found by trial

  // A pool that is sure to be clear, or sure to be hit, tells nothing. Two pools on one channel are
  // twins if the same outcomes leave them clear, and only the cheaper is needed.
  std::vector<std::int16_t> useful_pools(const State& state) const {
    // For each set of samples: the union of the possible outcomes within it, with a bit above if
    // there is any. Those outcomes are just the possible ones within the union, so it names them.
    const Mask count = instance_.outcomes();
    std::vector<Mask> unions(count);
    for (Mask outcome = 0; outcome < count; ++outcome)
      if (state.weights[outcome] > 0) unions[outcome] = count | outcome;
    for (Mask bit = 1; bit < count; bit *= 2)
      for (Mask set = bit; set < count; set = (set + 1) | bit) unions[set] |= unions[set ^ bit];

    std::vector<std::int16_t> useful, places(count * instance_.channels.size(), -1);
    for (std::int16_t index = 0; index < std::ssize(instance_.pools); ++index) {
      const Pool& pool = instance_.pools[index];
      const Mask name = unions[(count - 1) ^ pool.mask];
      if (!name || name == unions.back()) continue;
      std::int16_t& place = places[pool.channel * count + (name ^ count)];
      if (place < 0 || !instance_.rules.twins) {
        place = static_cast<std::int16_t>(useful.size());
        useful.push_back(index);
      } else if (pool.price < instance_.pools[useful[place]].price) {
        useful[place] = index;
      }
    }
    return useful;
  }

  void bound(const State& state, std::vector<Option>& options) {
    const Marginals marginals(instance_, state);
    stops_.prepare(state);
    std::vector<std::vector<double>> confirming;
    if (confirming_) confirming = confirming_->after_each_test(state);
    const double informing =
        instance_.rules.information ? information_.of(state, marginals) : -kInfinity;
    for (Option& option : options) {
      const Pool& pool = instance_.pools[option.pool];
      const double to_confirm = confirming_ ? confirming[pool.channel][pool.mask] : 0;
      const double worth = information_.price() * option.told;
      const std::array<double, 2> stops = stops_.of(pool);
      // After each result the tree stops, or else pays for a further test.
      double next_test = 0;
      for (int result = 0; result < 2 && instance_.rules.next_test; ++result) {
        const Channel& channel = instance_.channels[pool.channel];
        const double chance =
            option.clear * channel.if_clear[result] + (1 - option.clear) * channel.if_hit[result];
        next_test +=
            std::min(stops[result], state.tests_left > 1 ? chance * least_price_ : kInfinity);
      }
      // The last of these holds as the test buys just `worth` of the information that is needed.
      option.lower +=
          std::max(0.0, std::max({to_confirm, next_test, informing - worth}) - rounding_);
      const double to_stop = stops[0] + stops[1];
      // The fewer tests are left, the more it counts what stopping would cost after this one.
      const double urgency = 1.0 / std::max(1, state.tests_left - 1);
      const double progress = to_confirm + kWeightOfInformation * (pool.price - worth);
      option.guess = urgency * (pool.price + to_stop) + (1 - urgency) * progress;
    }
  }

  // With one test left, every pool is simply tried.
  Node with_last_test(const State& state, Node node) {
    stops_.prepare(state);
    for (std::int16_t index = 0; index < std::ssize(instance_.pools); ++index) {
      const Pool& pool = instance_.pools[index];
      const std::array<double, 2> stops = stops_.of(pool);
      node.offer(index, pool.price + stops[0] + stops[1]);
    }
    node.lower = node.upper;
    return node;
  }

  const Instance& instance_;
  double least_price_;
  double rounding_;  // comes off the options' bounds, which rest on differences of sums
  InformationBound information_;
  StopsAfterOneTest stops_;
  std::optional<ConfirmingBound> confirming_;
  std::optional<CodeBound> code_;
};

}  // namespace pooltree::errors
