// A problem in the form that the kernel takes: weights, prices and limits.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "search/tuning.hpp"

namespace pooltree {

using Mask = std::uint16_t;  // bit i stands for sample i

constexpr int kMaxSamples = 16;
constexpr int kMaxClauses = 160;  // a state with this many is bounded, but never opened
constexpr int kMaxTariffs = 7;

// A state counts its spare tests and uses in bytes. Each decided sample can give back one test,
// so a count must start far enough below kOverdrawn never to reach it.
constexpr int kUnlimited = 255;
constexpr int kOverdrawn = 254;  // stands for the spare tests once any limit is broken
constexpr int kMaxCount = 200;
static_assert(kMaxCount + kMaxSamples < kOverdrawn);

inline int size_of(Mask mask) { return std::popcount(mask); }
inline int first_of(Mask mask) { return std::countr_zero(mask); }

template <class Visit>
void for_each_sample(Mask mask, Visit visit) {
  for (; mask; mask &= mask - 1) visit(first_of(mask));
}

// Each rule only saves time: every combination must give the same optimum. A rule that needs
// something of the problem says so in pooltree/exact/rules.py, which switches it off otherwise.
struct Rules {
  bool huffman = true;
  bool entropy = true;
  bool minimal = true;
  bool depth = true;
  bool ranks = true;
  bool tilt = true;
  bool alone = true;
  bool overdue = true;
  bool budget = true;
  bool drop_decided = true;
  bool rename_ties = true;
  bool orbits = true;
  bool dive = true;
  bool tariffs = true;
  bool length = true;
  bool waste = true;
  bool spent_twins = true;
};

// Prices for what any tree has to achieve, which no test can earn more of than it costs.
// See bounds/tariff.hpp.
struct Tariff {
  double test = 0, bit = 0;
  std::vector<double> negative, positive;  // for deciding each sample so
};

struct Instance {
  // The weights. An outcome weighs the product of the odds of its positives, unless there is a
  // table. Each part of the samples is independent of the others, and weighs 1 if all negative.
  std::vector<double> odds;     // p / (1 - p), rising
  std::vector<int> kinds;       // the first sample with exactly the same prior
  std::vector<double> weights;  // by outcome, and above 0 even for one that is impossible
  std::vector<Mask> parts;      // those of two or more samples

  // What is known at the start. The outcomes that this leaves are possible, unless there is a
  // table.
  Mask cleared = 0, found = 0;
  std::vector<Mask> clauses;
  std::vector<bool> possible;  // by outcome

  // The prices. Every pool of up to `max_pool` samples costs 1, unless there is a table.
  int max_pool = kMaxSamples;
  std::vector<double> prices;  // by pool, and infinite for one that is not allowed
  bool pads = false;           // whether a pool may need known negatives to be allowed
  std::vector<Tariff> tariffs;

  // The limits. If all undecided samples can always be positive, each may need a test of its own.
  // One test and one use are then set aside for each, and only the rest are counted.
  bool sets_aside = true;
  int spare_tests = kUnlimited;
  int pooled_uses = kUnlimited;
  bool confirm_positives = false;

  // A path may have more tests than there are kits, but then it pays this price, once.
  int kits = kUnlimited;
  double overrun_price = 0;

  Rules rules;
  bool rates_first_pools = false;  // whether to go on, after the proof, and cost the other pools

  // `validated` fills these in.
  std::vector<double> exposed_odds;  // each sample's odds, if the rest of its part is positive
  Mask likely = 0;                   // the samples for which those are above 1
  double least_price = 1;
  std::vector<Mask> cheapest_first;  // the allowed pools, if they may need padding

  int samples() const { return static_cast<int>(odds.size()); }
  Mask all() const { return static_cast<Mask>((1 << samples()) - 1); }
  double price(Mask pool) const { return prices.empty() ? 1 : prices[pool]; }

  // The price of testing each of these samples alone.
  double price_alone(Mask samples) const {
    if (prices.empty()) return size_of(samples);
    double sum = 0;
    for_each_sample(samples, [&](int i) { sum += prices[1 << i]; });
    return sum;
  }

  // Whether a state has to remember any of the positives that it has found.
  bool keeps_found() const { return !rules.drop_decided || !parts.empty(); }

  // Whether a state has a count of tests, which may also say that it has broken a limit on uses.
  bool counts_tests() const {
    return spare_tests != kUnlimited || (!sets_aside && pooled_uses != kUnlimited);
  }

  // Counts multiply the states. With confirmations, `alone` soon leads back to shared ones.
  bool has_many_small_states() const {
    return !confirm_positives && (spare_tests != kUnlimited || pooled_uses != kUnlimited);
  }

  // Here a state costs far more than its floor, so short strides only repeat work, and a turn that
  // was cut short is costly to take up again.
  bool has_loose_floors() const {
    return kits != kUnlimited || confirm_positives || pooled_uses != kUnlimited ||
           !tariffs.empty() || pads || (likely && !parts.empty());
  }
};

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

inline void validate_weights(const Instance& instance) {
  const auto &odds = instance.odds, &weights = instance.weights;
  const auto& kinds = instance.kinds;
  require(!odds.empty() && odds.size() <= kMaxSamples, "the kernel takes 1 to 16 samples");
  require(kinds.size() == odds.size(), "each sample needs its kind");
  for (int i = 0; i < instance.samples(); ++i) {
    require(odds[i] > 1e-19 && odds[i] < 1e19, "a product of these odds would not fit a double");
    require(i == 0 || odds[i - 1] <= odds[i], "the odds must rise");
    require(kinds[i] == i || (i > 0 && kinds[i] == kinds[i - 1] && odds[i] == odds[i - 1]),
            "a kind is the first sample with the same odds");
  }
  for (std::size_t size : {weights.size(), instance.possible.size(), instance.prices.size()})
    require(size == 0 || size == instance.all() + 1u, "a table has an entry for each mask");
  for (double weight : weights) require(weight > 0 && std::isfinite(weight), "bad weight");
  for (Mask part : instance.parts) require(part < weights.size(), "a part needs its weights");
  const Mask decided = instance.cleared | instance.found;
  require(!(decided & ~instance.all()) && instance.clauses.size() < kMaxClauses, "bad start");
  for (Mask clause : instance.clauses)
    require(size_of(clause) > 1 && !(clause & (decided | ~instance.all())), "bad clause");
}

// States are packed into narrow integers, so whatever would not fit them is refused here.
inline Instance validated(Instance instance) {
  validate_weights(instance);
  require(instance.max_pool >= 1 && instance.max_pool <= kMaxSamples, "a pool holds 1 to 16");
  for (int count : {instance.spare_tests, instance.pooled_uses, instance.kits})
    require(count == kUnlimited || (count >= 0 && count <= kMaxCount), "a limit is out of range");
  require(instance.tariffs.size() <= kMaxTariffs, "there are too many tariffs");
  for (const Tariff& tariff : instance.tariffs)
    require(tariff.negative.size() == instance.odds.size() &&
                tariff.positive.size() == instance.odds.size(),
            "a tariff has prices for each sample");
  if (!instance.rules.tariffs) instance.tariffs.clear();

  auto& odds = instance.exposed_odds = instance.odds;
  for (Mask part : instance.parts)
    for_each_sample(
        part, [&](int i) { odds[i] = instance.weights[part] / instance.weights[part ^ 1 << i]; });
  for (int i = 0; i < instance.samples(); ++i) instance.likely |= (odds[i] > 1) << i;
  const auto& prices = instance.prices;
  if (!prices.empty()) instance.least_price = *std::min_element(prices.begin() + 1, prices.end());
  require(instance.least_price > 0 && std::isfinite(instance.least_price), "bad prices");
  for (std::size_t pool = 1; instance.pads && pool < prices.size(); ++pool)
    if (std::isfinite(prices[pool])) instance.cheapest_first.push_back(static_cast<Mask>(pool));
  std::stable_sort(instance.cheapest_first.begin(), instance.cheapest_first.end(),
                   [&](Mask a, Mask b) {
                     return std::pair(prices[a], size_of(a)) < std::pair(prices[b], size_of(b));
                   });
  return instance;
}

}  // namespace pooltree
