// A problem for tests that err, as the kernel gets it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "huffman.hpp"

namespace pooltree::errors {

using Mask = std::uint32_t;  // of the samples in a pool, or of the positives in an outcome

constexpr int kMaxSamples = 10;
constexpr int kMaxDepth = 200;  // no path is followed further, so that Python can walk the tree
constexpr int kEndless = 2000;  // a limit on tests from which on the kernel sees no difference

// Each of these only saves time, and can be switched off.
struct Rules {
  bool confirming = true;   // bounds/confirming.hpp
  bool information = true;  // bounds/information.hpp
  bool code = true;         // bounds/code.hpp
  bool next_test = true;    // stops.hpp
  bool twins = true;        // survey.hpp
  bool improve = true;      // improver.hpp
};

// The chances of the results of a test, by result: negative, then positive. A pool is "hit" if it
// holds a positive, and "clear" if not. Both results are given, as 1 - chance may round badly.
struct Channel {
  std::array<double, 2> if_clear, if_hit;

  bool is_perfect() const { return if_clear[0] * if_hit[0] == 0 && if_clear[1] * if_hit[1] == 0; }
};

struct Pool {
  Mask mask;
  double price;
  std::size_t channel;
};

struct Instance {
  std::vector<double> weights;  // by outcome; 0 only for one that is impossible
  std::vector<Channel> channels;
  std::vector<Pool> pools;  // ties go to the earlier one
  double miss = 1, false_positive = 1;
  int max_tests = 1;
  Rules rules;

  Mask outcomes() const { return static_cast<Mask>(weights.size()); }
  int size() const { return std::countr_zero(outcomes()); }

  bool is_perfect() const {
    return std::all_of(channels.begin(), channels.end(),
                       [](const Channel& channel) { return channel.is_perfect(); });
  }

  // The least price of a test on each channel.
  std::vector<double> least_prices() const {
    std::vector<double> least(channels.size(), kInfinity);
    for (const Pool& pool : pools) least[pool.channel] = std::min(least[pool.channel], pool.price);
    return least;
  }

  double least_price() const {
    double least = kInfinity;
    for (const Pool& pool : pools) least = std::min(least, pool.price);
    return least;
  }
};

inline Instance validated(Instance instance) {
  const auto require = [](bool holds, const char* what) {
    if (!holds) throw std::invalid_argument(what);
  };
  const std::vector<double>& weights = instance.weights;
  require(std::has_single_bit(weights.size()) && weights.size() >= 2 &&
              weights.size() <= std::size_t{1} << kMaxSamples,
          "there must be a weight for each outcome of 1 to 10 samples");
  require(std::all_of(weights.begin(), weights.end(), [](double w) { return w >= 0 && w <= 1; }) &&
              *std::max_element(weights.begin(), weights.end()) > 0,
          "the weights must be chances, and not all 0");
  require(instance.miss > 0 && instance.false_positive > 0, "wrong verdicts must have prices");
  require(instance.max_tests >= 0 && instance.max_tests <= kEndless, "max_tests is out of range");
  require(!instance.pools.empty(), "there must be a pool");
  for (const Pool& pool : instance.pools)
    require(pool.mask && pool.mask < instance.outcomes() && pool.price > 0 &&
                pool.channel < instance.channels.size(),
            "a pool needs samples, a price and a channel");
  for (const double price : instance.least_prices())
    require(price < kInfinity, "each channel needs a pool");
  return instance;
}

}  // namespace pooltree::errors
