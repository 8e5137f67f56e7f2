// Bounds on the cost of a code for some weights, as docs/certificates.md derives them.
//
// Weights are integers, in units of 2^-52, and every product is rounded down. A tree costs no more
// under lower weights, so whatever bounds their cost also bounds the true one. No sum here exceeds
// 2^11 whole weights, so none overflows.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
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

inline Weight weight_of(const std::vector<Outcome>& outcomes, auto is_counted) {
  Weight sum = 0;
  for (const auto& [weight, positives] : outcomes) sum += is_counted(positives) ? weight : 0;
  return sum;
}

inline std::vector<Weight> weights_of(const std::vector<Outcome>& outcomes) {
  std::vector<Weight> weights(outcomes.size());
  for (std::size_t k = 0; k < outcomes.size(); ++k) weights[k] = outcomes[k].weight;
  return weights;
}

// For a `share` of at most one. It goes by halves of 26 bits, as the whole product needs 110.
inline Weight times(Weight value, Weight share) {
  constexpr int kHalf = kBits / 2;
  constexpr Weight kLow = (Weight{1} << kHalf) - 1;
  const Weight a = value >> kHalf, b = value & kLow, c = share >> kHalf, d = share & kLow;
  return a * c + ((a * d + b * c + (b * d >> kHalf)) >> kHalf);
}

// For weights in rising order. The merged ones then rise too, and wait in a second queue.
inline Weight huffman(std::vector<Weight> leaves) {
  constexpr Weight kNone = INT64_MAX;  // ends each queue
  std::vector<Weight> merged(leaves.size(), kNone);
  leaves.push_back(kNone);
  std::size_t leaf = 0, node = 0;
  const auto lightest = [&] {
    const Weight a = leaves[leaf], b = merged[node];
    leaf += a <= b, node += a > b;
    return std::min(a, b);
  };
  Weight cost = 0;
  for (std::size_t made = 0; made + 1 < merged.size(); ++made) {
    const Weight first = lightest(), second = lightest();
    cost += merged[made] = first + second;
  }
  return cost;
}

// The same with no word above `longest`, by package-merge. From the deepest level up, the items are
// paired off, and the pairs are merged with the weights to make the items of the level above.
inline Weight limited_code(std::vector<Weight> leaves, int longest) {
  constexpr Weight kNone = INT64_MAX;  // ends each queue
  const std::size_t count = leaves.size();
  leaves.push_back(kNone);
  std::vector<Weight> below(count, kNone), pairs(count, kNone);
  std::size_t made = 0, settled = 0, settled_leaves = 0;
  for (int level = 0; level < longest && settled + 1 < count; ++level) {
    below = pairs;
    made = std::min(count - 1, (count + made) / 2);
    // A pair is settled, and the same on all higher levels, if it looked only at settled pairs.
    std::size_t leaf = settled_leaves, node = 2 * settled - leaf;
    const auto lightest = [&] {
      const Weight a = leaves[leaf], b = below[node];
      leaf += a <= b, node += a > b;
      return std::min(a, b);
    };
    bool is_same = true;
    for (std::size_t k = settled; k < made; ++k) {
      const Weight first = lightest(), second = lightest();
      pairs[k] = first + second;
      is_same &= pairs[k] == below[k] && node <= k;
      if (is_same) settled = k + 1, settled_leaves = leaf;
    }
  }
  Weight cost = 0;
  for (std::size_t k = 0; k < made; ++k) cost += pairs[k];
  return cost;
}

// The least of weight * l + price / 2^l over whole l, rounded down. Needs a price above 0.
inline Weight priced(Weight weight, Weight price) {
  if (weight == 0) return 0;
  int length = std::countl_zero(static_cast<std::uint64_t>(weight)) -
               std::countl_zero(static_cast<std::uint64_t>(price));
  const auto share = [&] { return length < 0 ? price << -length : price >> length; };
  length -= share() < weight;
  return weight * length + share();
}

// As frexp gives it, for a positive number, but without a call: from a half up to one.
inline double mantissa(double value) {
  constexpr std::uint64_t kFraction = (std::uint64_t{1} << 52) - 1;
  const auto bits = std::bit_cast<std::uint64_t>(value) & kFraction;
  return std::bit_cast<double>(bits | std::bit_cast<std::uint64_t>(0.5));
}

// The rate of gain to room at which the room runs out, if those of the highest rate are served
// first. The rates are counted into bands, so that only one band has to be sorted.
inline double marginal_rate(const std::vector<Outcome>& outcomes,
                            const std::vector<Weight>& tilts) {
  constexpr int kBands = 64;
  const auto band_of = [](double rate) { return static_cast<int>((2 * rate - 1) * kBands); };
  std::vector<std::pair<double, double>> rates(tilts.size());  // each with its room
  std::array<double, kBands> rooms{};
  double taken = 0;
  for (std::size_t k = 0; k < tilts.size(); ++k)
    if (const double weight = outcomes[k].weight; weight > 0 && tilts[k] > 0) {
      const double rate = mantissa(weight / tilts[k]), room = weight / rate;
      rates[k] = {rate, room};
      rooms[band_of(rate)] += room;
      taken += room;
    }
  if (taken == 0) return 0.5;
  double left = taken / mantissa(taken) - taken;
  int band = kBands - 1;
  while (band > 0 && rooms[band] <= left) left -= rooms[band--];
  std::erase_if(rates, [&](auto item) { return band_of(item.first) != band; });
  std::sort(rates.begin(), rates.end(), std::greater<>{});
  for (const auto& [rate, room] : rates) {
    if (room > left) return rate;
    left -= room;
  }
  return 0.5 + band / (2.0 * kBands);
}

// When the sum of tilt / 2^(length - extra) is at most kOne. It is sound whatever the price is, so
// that alone is found in floating point.
inline Weight tilted_bound(const std::vector<Outcome>& outcomes, const std::vector<Weight>& tilts,
                           int extra) {
  const auto price = static_cast<Weight>(marginal_rate(outcomes, tilts) * kOne);
  Weight bound = 0, mass = 0;
  for (std::size_t k = 0; k < tilts.size(); ++k)
    if (const Weight own = times(tilts[k], price))
      bound += priced(outcomes[k].weight, own), mass += outcomes[k].weight;
  return bound + mass * extra - priced(mass, price) - 1;
}

// The least length at which `rank` paths end on a negative result, and have that many or more.
inline int ranked_depth(int negatives, int rank) {
  int paths = 1, with_one_fewer = negatives - 1;  // those of one result more add the second count
  int length = negatives;
  for (; paths < rank; ++length) {
    paths = 2 * paths + with_one_fewer;
    with_one_fewer = with_one_fewer * length / (length - negatives + 2);
  }
  return length;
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
  if (bound == 0) return 0;
  std::sort(kept.begin(), kept.end());
  return bound + huffman(std::move(kept));
}

// When no node has two of the `minimal` outcomes as leaves. They are at most 16, in rising order.
inline Weight minimal_bound(const std::vector<Weight>& minimal, const std::vector<Weight>& others,
                            bool two_negatives, bool confirms) {
  constexpr int kEnoughNodes = 24;
  std::vector<Weight> left{0};
  for (Weight weight : others) left[0] += weight;
  for (Weight weight : minimal) left.push_back(left.back() + weight);
  std::array<Weight, 8> totals{};
  for (int k = 0; k < 8; ++k) {
    const Weight price = left.back() * (8 + k);
    int length = 62;  // the weights rise, so their best length only falls
    for (Weight weight : others) {
      while ((price >> length) < weight) --length;
      totals[k] += weight ? weight * length + (price >> length) : 0;
    }
  }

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
      if (const int rest = 2 * nodes - k - confirms * std::max(0, k - nodes / 2))
        least = std::min(least, self(self, unplaced - k, rest));
    return value = left[unplaced] + least;
  };
  return best(best, static_cast<int>(minimal.size()), 1);
}

}  // namespace pooltree::checker
