// The minimal-outcome bound, which beats Huffman's where priors are low.
//
// An outcome is minimal when no other possible outcome has only some of its positives. Its last
// test is negative, so each node of a tree has at most one such leaf under it, while a Huffman
// code is free to pair them. The heavy minimal outcomes are placed level by level under that
// rule, and the others share the room that is left, as far as Kraft's inequality allows.
// docs/certificates.md has the argument in full; the checker repeats this sum exactly.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace pooltree {

class MinimalBound {
 public:
  static constexpr int kMost = 16;
  static constexpr double kHeavy = 2.0 / 65;   // of the mass; odd, so that ties do not sit on it
  static constexpr double kWorthwhile = 0.45;  // the least share that they must hold together

  // All weights are shares of the mass.
  void add_minimal(double weight) { minimal_[count_++] = weight; }  // heaviest first
  int count() const { return count_; }

  [[gnu::always_inline]] void add_other(double weight) {
    others_ += weight;
    for (int half = 0; half < 2; ++half) {
      Lanes term;
      price(weight, half, term);
      priced_[half] += term;
    }
  }

  // With `two_negatives`, no single negative test can clear all negatives of a minimal outcome.
  [[gnu::always_inline]] double cost(bool two_negatives) const {
    std::array<double, 4 * kWide> forest;  // the others' cost under so many roots
    for (int roots = 1; roots < 4 * kWide; ++roots) {
      Lanes low, high;
      price(others_ / roots, 0, low);
      price(others_ / roots, 1, high);
      low = priced_[0] - 1.0 * roots * low;
      high = priced_[1] - 1.0 * roots * high;
      low = low > high ? low : high;
      forest[roots] = std::max(std::max(low[0], low[1]), std::max(low[2], low[3]));
    }
    // best[placed][open]: the cost still to come, below a level with `open` inner nodes.
    double best[kMost + 1][2 * kWide];
    std::copy_n(forest.begin() + 1, 2 * kWide - 1, best[count_] + 1);
    double left = others_;
    for (int placed = count_ - 1; placed >= 0; --placed) {
      left += minimal_[placed];
      for (int open = kWide; open < 2 * kWide; ++open) best[placed][open] = left + forest[2 * open];
      for (int open = kWide - 1; open >= 1; --open) {
        double least = best[placed][2 * open];
        for (int leaves = std::min(open - two_negatives, count_ - placed); leaves > 0; --leaves)
          least = std::min(least, best[placed + leaves][2 * open - leaves]);
        best[placed][open] = left + least;
      }
    }
    return best[0][1];
  }

 private:
  using Lanes = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  static constexpr int kWide = 24;  // from here on, the minimal outcomes left take no room

  // The minimum over whole l of weight * l + price * 2^-l, as in the entropy filter, for four
  // of the eight prices 1, 9/8, ..., 15/8.
  [[gnu::always_inline]] static void price(double weight, int half, Lanes& result) {
    const Lanes prices = Lanes{1, 1.125, 1.25, 1.375} + 0.5 * half;
    const Bits exponent = reinterpret_cast<Bits>(weight * (1 / prices)) >> 52;
    const Lanes length = 0x1p52 + 1022 - reinterpret_cast<Lanes>(exponent | 0x4330000000000000);
    result = weight * length + 2 * prices * reinterpret_cast<Lanes>(exponent << 52);
  }

  std::array<double, kMost> minimal_;
  int count_ = 0;
  double others_ = 0;
  Lanes priced_[2]{};
};

}  // namespace pooltree
