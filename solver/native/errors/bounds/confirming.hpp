// A bound from the tests that it takes to confirm each verdict.
//
// Give each sample a judge who is told the truth about all the others. The judge has two outcomes
// left, and learns only from a test that holds the sample and no other positive. Let the judges pay
// for those tests. If a pool holds one positive, only that sample's judge learns from it, and pays
// in full. If it holds none, each member's judge pays a share; under each outcome, the shares of
// all the negative samples add up to 1. So no test is paid more than once, and each judge also pays
// for one sample's wrong verdicts. A tree therefore costs at least what the judges pay together,
// and each of them pays at least the least cost of a lone sample. Any shares give a true bound.
#pragma once

#include "errors/bounds/lone.hpp"
#include "errors/state.hpp"
#include "errors/sums.hpp"

namespace pooltree::errors {

class ConfirmingBound {
 public:
  explicit ConfirmingBound(const Instance& instance)
      : instance_(instance),
        lone_(instance),
        shares_(instance.outcomes()),
        changes_(instance.outcomes() / 2) {}

  double of(const State& state) {
    const LoneSample::Layer& layer = lone_.layer(state.tests_left);
    choose_shares(state, layer);
    double total = 0;
    for (int sample = 0; sample < instance_.size(); ++sample)
      for (Mask others = 0; others < instance_.outcomes() / 2; ++others) {
        const Mask outcome = with_gap_at(others, sample);
        total += lone_.cost(layer, shares_[outcome][sample], state.weights[outcome],
                            state.weights[outcome | Mask{1} << sample]);
      }
    return total;
  }

  // Returns a bound on the cost after a test, by the test's channel and then by its pool's mask.
  // The test changes nothing for a judge who does not learn from it.
  std::vector<std::vector<double>> after_each_test(const State& state) {
    const LoneSample::Layer& layer = lone_.layer(state.tests_left - 1);
    choose_shares(state, lone_.layer(state.tests_left));
    const Mask all_others = instance_.outcomes() / 2 - 1;
    std::vector<std::vector<double>> bounds;
    for (const Channel& channel : instance_.channels) {
      std::vector<double>& by_pool = bounds.emplace_back(instance_.outcomes());
      double unchanged = 0;
      for (int sample = 0; sample < instance_.size(); ++sample) {
        const Mask bit = Mask{1} << sample;
        for (Mask others = 0; others <= all_others; ++others) {
          const Mask outcome = with_gap_at(others, sample);
          const auto cost = [&](double if_clear, double if_hit) {
            return lone_.cost(layer, shares_[outcome][sample], if_clear * state.weights[outcome],
                              if_hit * state.weights[outcome | bit]);
          };
          const double before = cost(1, 1);
          unchanged += before;
          changes_[others] = cost(channel.if_clear[0], channel.if_hit[0]) +
                             cost(channel.if_clear[1], channel.if_hit[1]) - before;
        }
        sum_over_subsets(changes_);
        for (Mask others = 0; others <= all_others; ++others)
          by_pool[with_gap_at(others, sample) | bit] += changes_[all_others ^ others];
      }
      for (double& bound : by_pool) bound += unchanged;
    }
    return bounds;
  }

 private:
  using Shares = std::array<std::uint8_t, kMaxSamples>;
  static constexpr double kLikely = 0.02;  // an outcome's weight from which it gets the best shares

  void choose_shares(const State& state, const LoneSample::Layer& layer) {
    for (Mask outcome = 0; outcome < instance_.outcomes(); ++outcome)
      shares_[outcome] = state.weights[outcome] >= kLikely ? best_shares(state, outcome, layer)
                                                           : quick_shares(state, outcome);
  }

  // A judge's cost is concave in the share, so each part in turn goes where it adds the most.
  Shares best_shares(const State& state, Mask outcome, const LoneSample::Layer& layer) const {
    Shares shares{};
    std::array<double, kMaxSamples> costs{}, gains{};
    const auto cost = [&](int sample, int share) {
      return lone_.cost(layer, share, state.weights[outcome],
                        state.weights[outcome | Mask{1} << sample]);
    };
    for (int sample = 0; sample < instance_.size(); ++sample) {
      if (outcome >> sample & 1) continue;
      costs[sample] = cost(sample, 0);
      gains[sample] = cost(sample, 1) - costs[sample];
    }
    for (int given = 0; given < LoneSample::kShares; ++given) {
      int best = 0;
      for (int sample = 1; sample < instance_.size(); ++sample)
        if (gains[sample] > gains[best]) best = sample;
      if (gains[best] <= 0 || ++shares[best] == LoneSample::kShares) break;
      costs[best] += gains[best];
      gains[best] = cost(best, shares[best] + 1) - costs[best];
    }
    return shares;
  }

  // The shares go by what each judge would pay for stopping at once.
  Shares quick_shares(const State& state, Mask outcome) const {
    Shares shares{};
    std::array<double, kMaxSamples> running{};
    const double if_called = instance_.false_positive * state.weights[outcome];
    const Mask negatives = (instance_.outcomes() - 1) ^ outcome;
    double total = 0;
    for (Mask rest = negatives; rest; rest &= rest - 1) {
      const int sample = std::countr_zero(rest);
      total += std::min(if_called, instance_.miss * state.weights[outcome | Mask{1} << sample]);
      running[sample] = total;
    }
    if (total < kLeastWeight) return shares;
    const double scale = (LoneSample::kShares + 0.5) / total;
    int given = 0;
    for (Mask rest = negatives; rest; rest &= rest - 1) {
      const int sample = std::countr_zero(rest);
      const int so_far = static_cast<int>(running[sample] * scale);
      shares[sample] = static_cast<std::uint8_t>(so_far - given);
      given = so_far;
    }
    return shares;
  }

  const Instance& instance_;
  LoneSample lone_;
  std::vector<Shares> shares_;  // by outcome
  std::vector<double> changes_;
};

}  // namespace pooltree::errors
