// A quick bound on both sides of every pool, from Kraft's inequality at a few prices.
#pragma once

#include "checker/codes.hpp"

namespace pooltree::checker {

class SideTable {
 public:
  struct Sides {
    Weight negative_mass, negative, positive;
  };

  // If no walk has more than `longest` tests, the light weights may be raised to any `level`. That
  // adds no more to a side's cost than the raise times the tests that are left for it.
  SideTable(Mask undecided, const std::vector<Outcome>& outcomes, Weight mass, Weight level = 0,
            int longest = 0)
      : mass_(mass), longest_(longest), sums_(undecided + 1) {
    for (const auto& [weight, positives] : outcomes) {
      Sums& own = sums_[positives];
      own[kRaised] = std::max(weight, level);
      own[kMass] = weight;
      for (int k = 0; k < kPrices; ++k) own[k] = priced(own[kRaised], price(k));
    }
    for (Mask bit = 1; bit <= undecided; bit <<= 1)
      for (Mask others = undecided & ~bit, set = others; undecided & bit;
           set = (set - 1) & others) {
        for (int k = 0; k < kColumns; ++k) sums_[set | bit][k] += sums_[set][k];
        if (set == 0) break;
      }
  }

  // For the pool of all undecided samples but these.
  Sides of(Mask outside) const {
    const Sums& negative = sums_[outside];
    Sums positive = sums_.back();
    for (int k = 0; k < kColumns; ++k) positive[k] -= negative[k];
    return {negative[kMass], bound(negative), bound(positive)};
  }

 private:
  // Sums over some outcomes: at each price, of the raised weights, and of the weights.
  static constexpr int kPrices = 3, kRaised = kPrices, kMass = kPrices + 1, kColumns = kPrices + 2;
  using Sums = std::array<Weight, kColumns>;

  Weight price(int k) const { return mass_ * (kPrices + k) + 1; }

  Weight bound(const Sums& side) const {
    const Weight added = (longest_ - 1) * (side[kRaised] - side[kMass]);
    Weight best = 0;
    for (int k = 0; k < kPrices; ++k)
      best = std::max(best, side[k] - priced(side[kRaised], price(k)) - 1 - added);
    return best;
  }

  Weight mass_;
  int longest_;
  std::vector<Sums> sums_;  // over the outcomes within each set of samples
};

}  // namespace pooltree::checker
