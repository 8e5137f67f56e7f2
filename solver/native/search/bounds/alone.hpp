// A bound from two smaller batches, for a sample that nearly always needs a test of its own.
//
// Were the sample's result given away, any tree would turn into one for each of the two states that
// follow, and would shed that test. So a state costs at least what it does with the test made
// first, less a discount: the weight of the outcomes that can do without it. With no discount, the
// test is as good as forced. docs/certificates.md has the argument in full.
#pragma once

#include <optional>

#include "search/option.hpp"
#include "search/outcomes.hpp"
#include "search/tuning.hpp"

namespace pooltree {

struct Alone {
  Option option;
  double discount;

  double bound() const { return option.lower() - discount; }
};

// Under a limit on tests, the shorter trees could be ones that the children do not allow.
inline bool may_be_alone(const Instance& instance, Mask alive) {
  return instance.rules.alone && instance.spare_tests == kUnlimited &&
         (alive & instance.likely || instance.confirm_positives ||
          instance.pooled_uses != kUnlimited);
}

inline double most_discount(const Instance& instance) {
  return instance.confirm_positives ? kMostDiscountWithConfirmations : kMostDiscount;
}

inline Mask in_clauses(const State& state) {
  Mask samples = 0;
  for (Mask clause : state) samples |= clause;
  return samples;
}

// The samples whose discount can be small.
inline Mask nearly_forced(const Instance& instance, const State& state) {
  return likely_samples(instance, state) | with_pooled_uses(state, 0) |
         (instance.confirm_positives ? in_clauses(state) : 0);
}

// With confirmations, a sample that is by now more likely positive than not is better tested alone
// than in any pool: if it is positive, that saves both the pool and the confirmation.
inline Mask overdue(const Instance& instance, const State& state, const Outcomes& outcomes,
                    double mass) {
  constexpr double kClearly = 0.499;  // the checkers ask for one half, whatever the rounding
  if (!instance.rules.overdue || !instance.confirm_positives || instance.spare_tests != kUnlimited)
    return 0;
  Mask samples = 0;
  for_each_sample(in_clauses(state) | (state.alive & instance.likely), [&](int i) {
    samples |= (outcomes.weight_without(index_in(state.alive, i)) < kClearly * mass) << i;
  });
  return samples;
}

// The rule "spent_twins". If two samples with no use left are in the same clauses, some best tree
// starts by testing the safer one alone. This returns such a sample, if there is one.
//
// Every path tests one of the two, since nothing else tells them apart, and until then they differ
// only in their odds, a >= b. If the first to be tested is positive, the other is in no clause, and
// is best tested next. Let V(x) be the least cost if the first is negative and the other has the
// odds x, and L(x) that with the other tested next. Taking the safer first then costs
// (V(a) - L(a)) - (V(b) - L(b)) more. But V - L is concave, never above 0, and 0 at x = 0, so it
// cannot rise, and that is at most 0. So the safer is tested on every path, and may as well be
// first.
inline std::optional<int> spent_twin(const Instance& instance, const State& state) {
  if (!instance.rules.spent_twins) return std::nullopt;
  for (Mask rest = with_pooled_uses(state, 0); rest; rest &= rest - 1) {
    const int safest = first_of(rest);
    Mask twins = rest;
    for (Mask clause : state) twins &= clause >> safest & 1 ? clause : ~clause;
    if (size_of(twins) > 1) return safest;
  }
  return std::nullopt;
}

// Of these samples, the one with the least discount, and that discount. A negative does without its
// own test if it may still be pooled. A positive does if it is inferred, and need not be confirmed.
inline std::pair<int, double> least_discount(const Instance& instance, const State& state,
                                             const Outcomes& outcomes, double mass, Mask samples) {
  const Mask inferable = instance.confirm_positives ? 0 : in_clauses(state);
  std::pair<int, double> least{0, kInfinity};
  for_each_sample(samples, [&](int i) {
    const double negative = outcomes.weight_without(index_in(state.alive, i));
    double discount = state.pooled_uses[i] > 0 ? negative : 0;
    if (inferable >> i & 1) {
      const double optional = instance.parts.empty()
                                  ? negative * instance.odds[i]
                                  : outcomes.weight_if_optional(index_in(state.alive, i));
      discount += std::max(0.0, mass - negative - optional);
    }
    if (discount < least.second) least = {i, discount};
  });
  return least;
}

}  // namespace pooltree
