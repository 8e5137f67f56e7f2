// Many outcomes side by side, one bit each, and the arithmetic that every machine does alike.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

namespace pooltree::rounds {

using Pool = std::vector<int>;
using Pools = std::vector<Pool>;

// The outcomes of one chunk in which something holds.
struct alignas(64) Bits {
  static constexpr int kWords = 8, kSize = 64 * kWords;
  std::array<std::uint64_t, kWords> words{};

  Bits& operator|=(const Bits& other) {
    for (int k = 0; k < kWords; ++k) words[k] |= other.words[k];
    return *this;
  }
  Bits& operator&=(const Bits& other) {
    for (int k = 0; k < kWords; ++k) words[k] &= other.words[k];
    return *this;
  }
  Bits& operator^=(const Bits& other) {
    for (int k = 0; k < kWords; ++k) words[k] ^= other.words[k];
    return *this;
  }
  friend Bits operator|(const Bits& a, const Bits& b) { return Bits(a) |= b; }
  friend Bits operator&(const Bits& a, const Bits& b) { return Bits(a) &= b; }
  Bits operator~() const {
    Bits result;
    for (int k = 0; k < kWords; ++k) result.words[k] = ~words[k];
    return result;
  }

  int count() const {
    int total = 0;
    for (auto word : words) total += std::popcount(word);
    return total;
  }
  bool is_empty() const {
    std::uint64_t any = 0;
    for (auto word : words) any |= word;
    return !any;
  }
};

// Counts to three in each outcome: in which are there at least one, two and three?
struct Tally {
  Bits one, two, three;

  void add(const Bits& bits) {
    three |= two & bits;
    two |= one & bits;
    one |= bits;
  }
};

// A small number for each outcome, as one set of bits for each binary digit.
struct Counter {
  static constexpr int kDigits = 14;
  std::array<Bits, kDigits> digits;
  int used = 0;

  void add(const Bits& bits, unsigned amount) {
    for (; amount; amount &= amount - 1) {
      Bits carry = bits;
      for (int d = std::countr_zero(amount); d < kDigits && !carry.is_empty(); ++d) {
        const Bits next = digits[d] & carry;
        digits[d] ^= carry;
        carry = next;
        used = std::max(used, d + 1);
      }
    }
  }

  int sum_over(const Bits& outcomes) const {
    int total = 0;
    for (int d = 0; d < used; ++d) total += (digits[d] & outcomes).count() << d;
    return total;
  }
};

// SplitMix64. The standard library's distributions differ between compilers, so none is used.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) { state_ = next(); }

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
  }
  int below(std::size_t bound) { return static_cast<int>((next() >> 32) * bound >> 32); }
  double unit() { return static_cast<double>(next() >> 11) * 0x1p-53; }

  // Each bit is set with this chance. It compares 64 uniform numbers with the chance at once, a
  // binary digit at a time, and all are settled after about eight.
  Bits bits(double chance) {
    const auto digits = static_cast<std::uint64_t>(chance * 0x1p64);
    Bits result;
    for (auto& word : result.words)
      for (std::uint64_t open = ~0ULL, rest = digits; open && rest; rest <<= 1) {
        const std::uint64_t settled = open & next();
        word |= rest >> 63 ? settled : 0;
        open ^= settled;
      }
    return result;
  }

 private:
  std::uint64_t state_;
};

// Good to 1e-7. Libraries round their logarithms differently, which could change a plan.
inline double log2_of(double x) {
  int exponent;
  const double scaled = std::frexp(x, &exponent) * 1.4142135623730951;
  const double t = (scaled - 1) / (scaled + 1), s = t * t;
  return exponent - 0.5 + 2.8853900817779268 * t * (1 + s * (1. / 3 + s * (1. / 5 + s / 7)));
}

// The samples' lists of the pools that hold them.
inline Pools holders(const Pools& pools, std::size_t samples) {
  Pools result(samples);
  for (std::size_t p = 0; p < pools.size(); ++p)
    for (int sample : pools[p]) result[sample].push_back(static_cast<int>(p));
  return result;
}

}  // namespace pooltree::rounds
