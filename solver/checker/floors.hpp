// The bounds that need no search, as docs/certificates.md derives them.
//
// Weights are integers, in units of 2^-52, and every product is rounded down. A tree costs no more
// under lower weights, so whatever bounds their cost also bounds the true one. No sum here exceeds
// 2^11 whole weights, so none overflows.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace pooltree::checker {

using Weight = std::int64_t;
using Mask = unsigned;
inline constexpr int kBits = 52;
inline constexpr Weight kOne = Weight{1} << kBits;

struct Outcome {
  Weight weight;
  Mask positives;
};

// For a `share` of at most one. It goes by halves of 26 bits, as the whole product needs 110.
inline Weight times(Weight value, Weight share) {
  constexpr int kHalf = kBits / 2;
  constexpr Weight kLow = (Weight{1} << kHalf) - 1;
  const Weight a = value >> kHalf, b = value & kLow, c = share >> kHalf, d = share & kLow;
  return a * c + ((a * d + b * c + (b * d >> kHalf)) >> kHalf);
}

// For weights in rising order. The merged ones then rise too, and wait in a second queue.
inline Weight huffman(const std::vector<Weight>& leaves) {
  std::vector<Weight> merged;
  merged.reserve(leaves.size());
  std::size_t leaf = 0, node = 0;
  const auto lightest = [&] {
    const bool is_leaf =
        leaf < leaves.size() && (node == merged.size() || leaves[leaf] <= merged[node]);
    return is_leaf ? leaves[leaf++] : merged[node++];
  };
  Weight cost = 0;
  while (merged.size() + 1 < leaves.size()) {
    const Weight first = lightest();
    merged.push_back(first + lightest());
    cost += merged.back();
  }
  return cost;
}

// The least of weight * l + price / 2^l over whole l, rounded down. Needs price >= weight.
inline Weight priced(Weight weight, Weight price) {
  if (weight == 0) return 0;
  int length = std::countl_zero(static_cast<std::uint64_t>(weight)) -
               std::countl_zero(static_cast<std::uint64_t>(price));
  length -= (price >> length) < weight;
  return weight * length + (price >> length);
}

// For weights that each have a least depth, of at most 16. It is sound whatever the level is, so
// that alone is found in floating point.
inline Weight depth_bound(const std::vector<Weight>& weights, const std::vector<int>& depths) {
  double level = 1;
  for (Weight weight : weights) level += weight;
  for (std::size_t cut = 0, before = 1; cut != before;) {
    double room = 1, uncut = 0;
    before = cut, cut = 0;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const double share = 1.0 / (1 << depths[k]);
      if (weights[k] > level * share)
        room -= share, ++cut;
      else
        uncut += weights[k];
    }
    level = std::min(level, room > 0 ? uncut / room : 0);
  }
  std::vector<Weight> kept;
  Weight bound = 0;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    kept.push_back(std::min(weights[k], static_cast<Weight>(level) >> depths[k]));
    bound += (weights[k] - kept.back()) * depths[k];
  }
  std::sort(kept.begin(), kept.end());
  return bound + huffman(kept);
}

// When the `minimal` outcomes, at most 16 and in rising order, all end on a negative test.
inline Weight minimal_bound(const std::vector<Weight>& minimal, const std::vector<Weight>& others,
                            bool two_negatives) {
  constexpr int kEnoughNodes = 24;
  std::vector<Weight> left{0};
  for (Weight weight : others) left[0] += weight;
  for (Weight weight : minimal) left.push_back(left.back() + weight);
  std::array<Weight, 8> totals{};
  for (int k = 0; k < 8; ++k)
    for (Weight weight : others) totals[k] += priced(weight, left.back() * (8 + k));

  std::array<std::array<Weight, 4 * kEnoughNodes>, 17> known;
  for (auto& row : known) row.fill(INT64_MIN);
  const auto best = [&](auto& self, int unplaced, int nodes) -> Weight {
    Weight& value = known[unplaced][nodes];
    if (value != INT64_MIN) return value;
    if (unplaced == 0) {
      for (int k = 0; k < 8; ++k)
        value = std::max(value, totals[k] - priced(left[0], left.back() * (8 + k) * nodes) - 1);
      return value;
    }
    if (nodes >= kEnoughNodes) return value = left[unplaced] + self(self, 0, 2 * nodes);
    Weight least = INT64_MAX;
    for (int k = 0; k <= std::min(nodes - two_negatives, unplaced); ++k)
      least = std::min(least, self(self, unplaced - k, 2 * nodes - k));
    return value = left[unplaced] + least;
  };
  return best(best, static_cast<int>(minimal.size()), 1);
}

}  // namespace pooltree::checker
