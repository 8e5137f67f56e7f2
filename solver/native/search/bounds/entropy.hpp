// The entropy filter: a quick bound on both sides of every pool at once.
//
// Code lengths l obey Kraft's inequality, sum 2^-l <= 1. So for any price c, with
// f(w) = min over whole l of (w l + c 2^-l), a code for the weights w costs at least
// sum f(w) - f(sum w). That is the entropy bound, made sharper by whole lengths. It is a sum
// over outcomes, so one subset-sum transform gives it for all pools.
//
// Likely positives tilt it, as in tilt.hpp: each outcome pays its tilt times the price. The walk
// takes a pool's negative side with some chance z / 2, so the sides have the room z and 2 - z.
#pragma once

#include "search/outcomes.hpp"

namespace pooltree {

// Turns each value into the sum over the subsets of its index. A pass takes two bits at a time,
// which halves the trips through memory.
template <class Value>
void sum_over_subsets(Value* values, std::size_t size) {
  std::size_t bit = 1;
  for (; 4 * bit <= size; bit *= 4)
    for (std::size_t block = 0; block < size; block += 4 * bit)
      for (std::size_t i = block; i < block + bit; ++i) {
        const Value neither = values[i];
        Value low = values[i + bit], high = values[i + 2 * bit], both = values[i + 3 * bit];
        low += neither;
        both += high;
        high += neither;
        both += low;
        values[i + bit] = low;
        values[i + 2 * bit] = high;
        values[i + 3 * bit] = both;
      }
  if (bit < size)
    for (std::size_t i = 0; i < bit; ++i) values[i + bit] += values[i];
}

class EntropyFilter {
 public:
  // Lower bounds on the cost of each side, as multiples of the state's mass.
  struct Sides {
    float negative, positive;
  };

  EntropyFilter(const Instance& instance, const Tariffs& tariffs)
      : instance_(instance),
        tariffs_(tariffs),
        tilts_(instance),
        rows_(std::size_t{1} << instance.samples()),
        masses_(rows_.size()),
        rooms_(rows_.size()),
        sums_(rows_.size()),
        sides_(rows_.size()),
        earnings_(tariffs ? rows_.size() : 0) {}

  // The result is indexed by the outcome in which all samples outside the pool are positive.
  const Sides* bound(const State& state, const Outcomes& outcomes, double mass) {
    if (!instance_.rules.entropy) return sides_.data();
    bound_tests(state, outcomes, mass);
    if (const int longest = longest_word(instance_, state)) heed_length(outcomes, mass, longest);
    if (instance_.rules.waste && instance_.pooled_uses != kUnlimited)
      heed_waste(state, outcomes, mass);
    if (!instance_.prices.empty()) turn_into_costs(outcomes, mass);
    return sides_.data();
  }

 private:
  using Row = Lanes<float>;

  void bound_tests(const State& state, const Outcomes& outcomes, double mass) {
    // A proof has only the children's floors to show, so the filter must not exceed them. Under a
    // limit on uses they are tilted in other ways too, and it could.
    const Leaning leaning(instance_, state);
    if (!leaning || instance_.pooled_uses != kUnlimited) {
      const auto plain = [](double weight, std::size_t) { return price(weight); };
      return compute(outcomes, mass, plain, plain, plain);
    }
    const double* tilts = tilts_.of(outcomes.weights(), state.alive, leaning);
    find_rooms(state.alive, leaning.likely);
    const std::size_t all = outcomes.size() - 1;
    compute(
        outcomes, mass, [&](double weight, std::size_t i) { return price(weight, tilts[i]); },
        [&](double weight, std::size_t i) { return price(weight, rooms_[all - i]); },
        [&](double weight, std::size_t i) { return price(weight, 2 - rooms_[all - i]); });
  }

  // Light outcomes are raised as in length.hpp, to the level that suits a side of half the mass.
  void heed_length(const Outcomes& outcomes, double mass, int longest) {
    const double level = std::ldexp(1.0, -longest);
    const std::size_t all = outcomes.size() - 1;
    for (std::size_t i = 0; i <= all; ++i) {
      const double weight = outcomes.weights()[i] / mass;
      sums_[i] = weight > 0 ? std::max(0.0, level - weight) : 0;
      rows_[i] = price(weight + sums_[i]);
    }
    sum_over_subsets(sums_.data(), all + 1);
    if (sums_[all] < kRounding) return;
    sum_over_subsets(rows_.data(), all + 1);
    // The raise can double the mass, and so the rounding.
    const auto cost = [&](const Row& sum, double side_mass, double raise) {
      return (sum - price(side_mass + raise)).greatest() - (longest - 1) * raise - 3 * kRounding;
    };
    for (std::size_t i = 0; i < all; ++i)
      if (outcomes.leaves_out_a_pool(i))
        sharpen(sides_[i], cost(rows_[i], masses_[i], sums_[i]),
                cost(rows_[all] - rows_[i], 1 - masses_[i], sums_[all] - sums_[i]));
  }

  // The rule "waste". A sample with no use left is tested alone unless it is inferred positive. If
  // it is positive with a chance y below one half, that test tells only H(y) bits. So a side costs
  // at least its entropy plus 1 - H(y) for each such sample. This is the bound of tilt.hpp with
  // only those samples leaning, and with lengths that need not be whole.
  void heed_waste(const State& state, const Outcomes& outcomes, double mass) {
    const std::size_t all = outcomes.size() - 1;
    const Mask spent = index_of(with_pooled_uses(state, 0), state.alive);
    const Mask last = index_of(with_pooled_uses(state, 1), state.alive);
    if (!(spent | last)) return;
    for (std::size_t i = 0; i <= all; ++i) sums_[i] = information(outcomes.weights()[i] / mass);
    sum_over_subsets(sums_.data(), all + 1);
    for (std::size_t i = 0; i < all; ++i) {
      const Mask pool = static_cast<Mask>(all - i);
      if (!outcomes.leaves_out_a_pool(i) || (pool & spent && size_of(pool) > 1)) continue;
      const double low = masses_[i], high = 1 - low;
      double negative = sums_[i] - information(low);
      double positive = sums_[all] - sums_[i] - information(high);
      for_each_sample(spent | (last & pool), [&](int k) {
        const double positive_in_low = low - masses_[i & ~(1 << k)];
        if (i >> k & 1) negative += waste(positive_in_low, low);
        positive += waste(1 - masses_[all ^ 1 << k] - positive_in_low, high);
      });
      sharpen(sides_[i], negative - kRounding, positive - kRounding);
    }
  }

  static double information(double weight) { return weight > 0 ? -weight * std::log2(weight) : 0; }

  // A side's mass times 1 - H(y), by the first terms of a series whose terms are all positive.
  static double waste(double positive_mass, double side_mass) {
    if (side_mass < kRounding) return 0;
    const double lean = std::clamp(1 - 2 * positive_mass / side_mass, 0.0, 1.0), x = lean * lean;
    return side_mass * x * (0.7213 + x * (0.1202 + x * (0.048 + x * 0.0257)));
  }

  static void sharpen(Sides& sides, double negative, double positive) {
    sides.negative = std::max(sides.negative, static_cast<float>(negative));
    sides.positive = std::max(sides.positive, static_cast<float>(positive));
  }

  // Each side is bounded by the tariffs, as its own floor will be.
  void turn_into_costs(const Outcomes& outcomes, double mass) {
    const std::size_t all = outcomes.size() - 1;
    if (tariffs_) {
      for (std::size_t i = 0; i <= all; ++i) earnings_[i] = outcomes.earnings(i);
      sum_over_subsets(earnings_.data(), all + 1);
    }
    const auto cost = [&](float tests, const Earnings& sum, double side_mass) {
      const Earnings beside = tariffs_ ? tariffs_.beside_tests(sum, side_mass, 2 * mass) : sum;
      return static_cast<float>(tariffs_.cost(tests * mass, beside) / mass * (1 - 1e-6));
    };
    for (std::size_t i = 0; i < all; ++i) {
      if (!outcomes.leaves_out_a_pool(i)) continue;
      const Mask pool = outcomes.outcome(all - i);
      const double low = masses_[i] * mass, high = mass - low;
      Earnings negative, positive;
      if (tariffs_) {
        negative = earnings_[i].plus(-low, tariffs_.of_deciding(pool, 0));
        positive = earnings_[all].plus(-1, earnings_[i]);
        if (size_of(pool) == 1) positive = positive.plus(-high, tariffs_.of_deciding(0, pool));
      }
      sides_[i] = {cost(sides_[i].negative, negative, low),
                   cost(sides_[i].positive, positive, high)};
    }
  }

  // Sums of at most 18 pass through at most 20 roundings of 6e-8 each, twice over.
  static constexpr float kRounding = 5e-5f;

  static Row price(double weight) {
    return Row::priced(weight > 1e-20 ? static_cast<float>(weight) : 0.f);
  }

  static Row price(double weight, double tilt) {
    return price(weight > 1e-20 ? weight / tilt : 0) * static_cast<float>(tilt);
  }

  // A side with more room than it needs would come out below zero.
  static float least_cost(const Row& row) { return std::max(0.f, row.greatest() - kRounding); }

  void find_rooms(Mask samples, Mask likely) {
    rooms_[0] = 1;
    std::size_t half = 1;
    for_each_sample(samples, [&](int sample) {
      const double factor = likely >> sample & 1 ? 2 / (1 + instance_.exposed_odds[sample]) : 1;
      for (std::size_t i = 0; i < half; ++i) rooms_[half + i] = rooms_[i] * factor;
      half *= 2;
    });
  }

  // The three functions price an outcome, a negative side and a positive side.
  void compute(const Outcomes& outcomes, double mass, auto outcome, auto low, auto high) {
    const std::size_t size = outcomes.size();
    Row* rows = rows_.data();
    double* masses = masses_.data();
    const double unit = 1 / mass;
    const double* weights = outcomes.weights();
    for (std::size_t i = 0; i < size; ++i) masses[i] = weights[i] * unit;
    for (std::size_t i = 0; i < size; ++i) rows[i] = outcome(masses[i], i);
    sum_over_subsets(rows, size);
    sum_over_subsets(masses, size);
    for (std::size_t i = 0; i + 1 < size; ++i) {
      if (!outcomes.leaves_out_a_pool(i)) continue;
      const Row negative = rows[i] - low(masses[i], i);
      const Row positive = rows[size - 1] - rows[i] - high(1 - masses[i], i);
      sides_[i] = {least_cost(negative), least_cost(positive)};
    }
  }

  const Instance& instance_;
  const Tariffs& tariffs_;
  Tilts tilts_;
  std::vector<Row> rows_;
  std::vector<double> masses_, rooms_, sums_;
  std::vector<Sides> sides_;
  std::vector<Earnings> earnings_;
};

}  // namespace pooltree
