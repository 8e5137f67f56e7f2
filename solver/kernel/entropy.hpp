// The entropy filter: a quick bound on both sides of every pool at once.
//
// Code lengths l obey Kraft's inequality, sum 2^-l <= 1. So for any price c, with
// f(w) = min over whole l of (w l + c 2^-l), a code for the weights w costs at least
// sum f(w) - f(sum w). That is the entropy bound, made sharper by whole lengths. It is a sum
// over outcomes, so one subset-sum transform gives it for all pools; and doubling c changes
// nothing, so a few prices within one octave, side by side in vector lanes, are enough.
#pragma once

#include <cmath>

#include "outcomes.hpp"

namespace pooltree {

class EntropyFilter {
 public:
  // Lower bounds on the cost of each side, as multiples of the state's mass.
  struct Sides {
    float negative, positive;
  };

  explicit EntropyFilter(const Instance& instance)
      : instance_(instance),
        rows_(std::size_t{1} << instance.samples()),
        masses_(rows_.size()),
        sides_(rows_.size()) {
    for (int lane = 0; lane < kLanes; ++lane) {
      prices_.lanes[lane] = std::exp2(static_cast<float>(lane) / kLanes);
      inverses_.lanes[lane] = 1 / prices_.lanes[lane];
    }
  }

  // The result is indexed by the outcome in which all samples outside the pool are positive.
  const Sides* bound(const Outcomes& outcomes, double mass) {
    if (instance_.rules.entropy) compute(outcomes, mass);
    return sides_.data();
  }

 private:
  static constexpr int kLanes = 8;
  // Sums of at most 18 pass through at most 20 roundings of 6e-8 each, twice over.
  static constexpr float kRounding = 5e-5f;

  using Floats = float __attribute__((vector_size(4 * kLanes)));
  using Ints = std::int32_t __attribute__((vector_size(4 * kLanes)));
  struct alignas(4 * kLanes) Row {
    Floats lanes;
  };

  // The best l has c 2^-l between w and 2 w, and can be read off the exponent of w / c.
  [[gnu::always_inline]] void price(double exact, Row& row) const {
    const float weight = exact > 1e-20 ? static_cast<float>(exact) : 0;
    const Ints power = reinterpret_cast<Ints>(weight * inverses_.lanes) & 0x7f800000;
    const Floats length = __builtin_convertvector(126 - (power >> 23), Floats);
    row.lanes = weight * length + 2 * prices_.lanes * reinterpret_cast<Floats>(power);
  }

  [[gnu::always_inline]] static float best(const Row& row) {
    using Half = float __attribute__((vector_size(2 * kLanes)));
    const Floats& x = row.lanes;
    const Half low = {x[0], x[1], x[2], x[3]}, high = {x[4], x[5], x[6], x[7]};
    const Half y = low > high ? low : high;
    return std::max(std::max(y[0], y[1]), std::max(y[2], y[3])) - kRounding;
  }

  void compute(const Outcomes& outcomes, double mass) {
    const std::size_t size = outcomes.size();
    Row* __restrict rows = rows_.data();
    double* __restrict masses = masses_.data();
    const double unit = 1 / mass;
    for (std::size_t i = 0; i < size; ++i) price(masses[i] = outcomes.weights()[i] * unit, rows[i]);
    for (std::size_t half = 1; half < size; half *= 2)
      for (std::size_t block = 0; block < size; block += 2 * half)
        for (std::size_t i = block; i < block + half; ++i) {
          rows[i + half].lanes += rows[i].lanes;
          masses[i + half] += masses[i];
        }
    for (std::size_t i = 0; i + 1 < size; ++i) {
      if (!outcomes.is_possible(i)) continue;
      Row negative, positive;
      price(masses[i], negative);
      price(1 - masses[i], positive);
      negative.lanes = rows[i].lanes - negative.lanes;
      positive.lanes = rows[size - 1].lanes - rows[i].lanes - positive.lanes;
      sides_[i] = {best(negative), best(positive)};
    }
  }

  const Instance& instance_;
  Row prices_, inverses_;
  std::vector<Row> rows_;
  std::vector<double> masses_;
  std::vector<Sides> sides_;
};

}  // namespace pooltree
