// The length bound, for a limit on the number of tests.
//
// Under such a limit no outcome takes more than L tests, while Huffman's code gives the lightest
// ones far more. So raise each weight w to at least some level t. Any tree then costs at least
// Huffman's code of the raised weights, and the raise has added at most L (t - w) for each outcome.
// That holds at any level. The best is about 2^-L of the raised total, which gives a raised outcome
// a word of just L. The checkers find the best code with no word above L, which is no less.
#pragma once

#include <numeric>
#include <vector>

#include "huffman.hpp"
#include "search/state.hpp"

namespace pooltree {

// The most tests that any outcome of a state may still take, if the rule is in use, or else 0.
inline int longest_word(const Instance& instance, const State& state) {
  if (!instance.rules.length || state.spare_tests == kUnlimited) return 0;
  return state.spare_tests + (instance.sets_aside ? size_of(state.alive) : 0);
}

class LengthBound {
 public:
  // Takes two to 2^longest weights, in rising order. `merged` is as for `huffman`.
  Code of(const double* weights, std::size_t count, int longest, double* merged) {
    const double mass = std::accumulate(weights, weights + count, 0.0);
    const double share = std::ldexp(1.0, -longest);
    double level = share * mass, light = 0;
    std::size_t raised = 0;
    while (raised + 1 < count && weights[raised] < level) {
      light += weights[raised++];
      level = share * (mass - light) / (1 - raised * share);
    }
    level = std::min(level, weights[raised]);  // only rounding can put it higher
    leaves_.resize(count + 2);
    std::fill_n(leaves_.begin(), raised, level);
    std::copy(weights + raised, weights + count, leaves_.begin() + raised);
    return {mass, huffman(leaves_.data(), merged, count).cost - longest * (raised * level - light)};
  }

 private:
  std::vector<double> leaves_;
};

}  // namespace pooltree
