// The candidates for the last round but one, in a state that is described by clauses.
//
// The last round must then test each undecided sample alone, since no other pool tells "all are
// positive" from "all but this one". So a *design*, which is the pools of this round, costs its
// prices plus those of the samples that it leaves undecided.
//
// For each number of pools, the samples are placed one by one, the riskiest first. A sample's
// *column* says which pools it joins. Placing a further sample can only turn a negative pool
// positive, or put another suspect into a clause. So a sample that is undecided among those placed
// so far stays undecided, and their cost is a lower bound on every design that completes them.
#pragma once

#include <functional>

#include "in_rounds/states.hpp"

namespace pooltree::in_rounds {

class Designer {
 public:
  static constexpr int kMaxPools = 16;
  // It is given each design that may be cheap enough, and returns the cost that is then to beat.
  using Offer = std::function<double(const Pools&)>;

  Designer(const Instance& instance, Meter& meter) : instance_(instance), meter_(meter) {
    const std::size_t count = instance.prices.size();
    width_ = (count + 63) / 64;
    negative_.resize(count * width_);
    for (Mask pool = 0; pool < count; ++pool)
      for (Mask outcome = 0; outcome < count; ++outcome)
        negative_[pool * width_ + outcome / 64] |= Word{!(outcome & pool)} << outcome % 64;
    least_price_ = instance.prices;
    for (int i = 0; i < instance.size(); ++i)
      for (Mask pool = 0; pool < count; ++pool)
        least_price_[pool] = std::min(least_price_[pool], least_price_[pool | 1u << i]);
  }

  // Offers every design that may cost less than `to_beat`. It follows only the `breadth` best
  // columns of each sample, and says whether that has lost nothing.
  bool search(const States& states, const State& state, const Counts& counts, double to_beat,
              std::size_t breadth, const Offer& offer) {
    prepare(states, state);
    counts_ = counts;
    to_beat_ = to_beat;
    breadth_ = breadth;
    offer_ = &offer;
    is_complete_ = true;
    for (pools_ = 1; pools_ <= std::min<int>(kMaxPools, counts.tests); ++pools_) {
      if (pools_ * mass_ >= to_beat_) break;
      members_.fill(0);
      place(0);
    }
    return is_complete_;
  }

 private:
  struct Placing {
    double bound;
    Mask column;
    auto operator<=>(const Placing&) const = default;
  };

  // Here the undecided samples are numbered by falling risk. An outcome of the first d of them is
  // then a mask below 2^d, and a set of such outcomes is the start of a set of whole ones.
  void prepare(const States& states, const State& state) {
    mass_ = state.mass;
    std::array<double, kMaxSamples> risks{};
    states.for_each_outcome(state, [&](Mask outcome) {
      for_each_sample(outcome, [&](int i) { risks[i] += instance_.weights[outcome]; });
    });
    samples_.clear();
    for_each_sample(state.undecided, [&](int i) { samples_.push_back(i); });
    std::stable_sort(samples_.begin(), samples_.end(),
                     [&](int a, int b) { return risks[a] > risks[b]; });
    size_ = static_cast<int>(samples_.size());

    pool_of_.assign(1, 0);
    for (int sample : samples_)
      for (std::size_t k = 0, half = pool_of_.size(); k < half; ++k)
        pool_of_.push_back(pool_of_[k] | 1u << sample);
    std::vector<bool> is_in_state(instance_.weights.size());
    states.for_each_outcome(state, [&](Mask outcome) { is_in_state[outcome] = true; });
    const auto is_possible = [&](Mask outcome) -> bool {
      return is_in_state[pool_of_[outcome] | state.found];
    };

    // A clause is a least set of samples that cannot all be negative.
    const Mask all = (1u << size_) - 1;
    std::vector<double> weights(all + 1);
    clauses_.clear();
    for (Mask outcome = 0; outcome <= all; ++outcome) {
      if (is_possible(outcome)) {
        weights[outcome] = instance_.weights[pool_of_[outcome] | state.found];
        continue;
      }
      bool is_least = true;
      for_each_sample(all ^ outcome, [&](int i) { is_least &= is_possible(outcome | 1u << i); });
      if (is_least) clauses_.push_back(all ^ outcome);
    }
    for (int placed = size_; placed > 0; --placed) {
      tabulate(weights, sums_[placed]);
      const std::size_t half = weights.size() / 2;
      for (std::size_t k = 0; k < half; ++k) weights[k] += weights[half + k];
      weights.resize(half);
    }
    for (int k = 0; k < size_; ++k) {
      price_alone_[k] = instance_.prices[1u << samples_[k]];
      price_of_rest_[k] = instance_.price_alone(pool_of_[all >> (k + 1) << (k + 1)]);
    }
    meter_.work += 16 * (all + 1);
  }

  // Makes a table of the weight of every subset of each four outcomes.
  static void tabulate(const std::vector<double>& weights, std::vector<double>& sums) {
    sums.assign((weights.size() + 3) / 4 * 16, 0);
    for (std::size_t outcome = 0; outcome < weights.size(); ++outcome) {
      double* table = &sums[outcome / 4 * 16];
      const int bit = 1 << outcome % 4;
      for (int k = 0; k < bit; ++k) table[bit + k] = table[k] + weights[outcome];
    }
    if (weights.size() == 2)
      for (int k = 4; k < 16; ++k) sums[k] = sums[k % 4];
  }

  void place(int sample) {
    if (sample == size_) return offer_design();
    // Pools with the same members so far are alike, so a sample joins the first ones of them.
    Mask repeats = 0;
    for (int j = 1; j < pools_; ++j) repeats |= Mask{members_[j] == members_[j - 1]} << j;
    std::vector<Placing>& placings = placings_[sample];
    placings.clear();
    for (Mask column = 0; column < 1u << pools_; ++column) {
      if (column & repeats & ~(column << 1)) continue;
      if (std::popcount(column) > counts_.uses[samples_[sample]]) continue;
      toggle(sample, column);
      const double bound = bound_up_to(sample);
      toggle(sample, column);
      if (bound < to_beat_) placings.push_back({bound, column});
    }
    std::sort(placings.begin(), placings.end());
    for (std::size_t k = 0; k < placings.size() && placings[k].bound < to_beat_; ++k) {
      if (meter_.must_stop()) return;
      if (k == breadth_) {
        is_complete_ = false;
        return;
      }
      toggle(sample, placings[k].column);
      place(sample + 1);
      toggle(sample, placings[k].column);
    }
  }

  void toggle(int sample, Mask column) {
    columns_[sample] = column;
    for_each_sample(column, [&](int j) { members_[j] ^= 1u << sample; });
  }

  void offer_design() {
    Pools design;
    for (int j = 0; j < pools_; ++j) design.push_back(pool_of_[members_[j]]);
    to_beat_ = (*offer_)(design);
  }

  // A lower bound on every design that places the samples up to `last` as they are now.
  double bound_up_to(int last) {
    double bound = 0;
    for (int j = 0; j < pools_; ++j) bound += least_price_[pool_of_[members_[j]]];
    if (bound == kInfinity) return bound;
    bound *= mass_;
    const std::size_t outcomes = std::size_t{2} << last;
    for (std::size_t w = 0; w * 64 < outcomes && bound < to_beat_; ++w)
      bound += retests_in(w, last);
    return bound;
  }

  // The least cost of the last round, in the outcomes of one word.
  double retests_in(std::size_t word, int last) {
    meter_.work += 4 * (last + pools_);
    std::array<Word, kMaxPools> is_negative;
    Word is_any_negative = 0;
    for (int j = 0; j < pools_; ++j)
      is_any_negative |= is_negative[j] = negative_[members_[j] * width_ + word];
    std::array<Word, kMaxSamples> is_uncleared, is_inferred;
    for (int i = 0; i <= last; ++i) {
      Word is_cleared = 0;
      for_each_sample(columns_[i], [&](int j) { is_cleared |= is_negative[j]; });
      is_uncleared[i] = ~is_cleared;
      is_inferred[i] = 0;
    }

    // A positive is inferred if it is the only uncleared sample of a clause. One that has to be
    // confirmed costs a test either way, and nothing is gained by making that test in this round.
    const auto infer = [&](Mask clause) {
      Word has_one = 0, has_two = 0;
      for_each_sample(clause, [&](int i) {
        has_two |= has_one & is_uncleared[i];
        has_one |= is_uncleared[i];
      });
      for_each_sample(clause, [&](int i) { is_inferred[i] |= ~has_two; });
    };
    if (!instance_.confirm_positives) {
      for (int j = 0; j < pools_; ++j) infer(members_[j]);
      for (Mask clause : clauses_) infer(clause & ((2u << last) - 1));
    }

    // Where every pool is positive, nothing is cleared, and no later sample can be decided.
    double cost = price_of_rest_[last] * weight_of(~is_any_negative, word, last);
    for (int i = 0; i <= last; ++i) {
      const Word is_positive = ~negative_[(1u << i) * width_ + word];
      const Word is_undecided = is_uncleared[i] & ~(is_inferred[i] & is_positive);
      cost += price_alone_[i] * weight_of(is_undecided, word, last);
    }
    return cost;
  }

  double weight_of(Word outcomes, std::size_t word, int last) const {
    const double* table = &sums_[last + 1][word * 256];
    const int fours = last >= 5 ? 16 : ((2 << last) + 3) / 4;
    double even = 0, odd = 0;
    for (int k = 0; k + 1 < fours; k += 2, table += 32, outcomes >>= 8) {
      even += table[outcomes & 15];
      odd += table[16 + (outcomes >> 4 & 15)];
    }
    return fours == 1 ? table[outcomes & 15] : even + odd;
  }

  const Instance& instance_;
  Meter& meter_;
  std::size_t width_;
  std::vector<Word> negative_;       // for each pool, the set of outcomes in which it is negative
  std::vector<double> least_price_;  // for each pool, of any allowed pool that holds it

  // These describe the state.
  double mass_;
  int size_;
  std::vector<int> samples_;
  std::vector<Mask> pool_of_;  // each mask of this numbering, in that of the instance
  std::vector<Mask> clauses_;
  std::array<std::vector<double>, kMaxSamples + 1> sums_;  // by the number of samples placed
  std::array<double, kMaxSamples> price_alone_, price_of_rest_;

  // These describe the search.
  Counts counts_;
  double to_beat_;
  std::size_t breadth_;
  const Offer* offer_;
  bool is_complete_;
  int pools_;
  std::array<Mask, kMaxPools> members_;
  std::array<Mask, kMaxSamples> columns_;
  std::array<std::vector<Placing>, kMaxSamples> placings_;
};

}  // namespace pooltree::in_rounds
