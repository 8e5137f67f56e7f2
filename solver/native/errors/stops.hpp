// What it costs to make just one more test and then stop, for all pools at once.
#pragma once

#include "errors/state.hpp"

namespace pooltree::errors {

class StopsAfterOneTest {
 public:
  explicit StopsAfterOneTest(const Instance& instance)
      : instance_(instance),
        width_(2 * static_cast<std::size_t>(instance.size())),
        prices_(width_ * instance.outcomes()),
        clear_(prices_.size()),
        hit_(prices_.size()) {
    for (Mask outcome = 0; outcome < instance.outcomes(); ++outcome)
      for (int sample = 0; sample < instance.size(); ++sample) {
        const bool is_positive = outcome >> sample & 1;
        prices_[outcome * width_ + 2 * sample + is_positive] =
            is_positive ? instance.miss : instance.false_positive;
      }
  }

  // Sample by sample, a row's index comes to stand for the samples that are left out of a pool, and
  // no longer for an outcome. Nothing is subtracted, so high prices do not magnify the rounding.
  void prepare(const State& state) {
    for (std::size_t outcome = 0; outcome < state.weights.size(); ++outcome)
      for (std::size_t i = outcome * width_; i < (outcome + 1) * width_; ++i)
        clear_[i] = state.weights[outcome] * prices_[i];
    std::fill(hit_.begin(), hit_.end(), 0);
    for (std::size_t half = width_; half < clear_.size(); half *= 2)
      for (std::size_t block = 0; block < clear_.size(); block += 2 * half)
        for (std::size_t in = block; in < block + half; ++in) {
          const std::size_t out = in + half;
          const double hit = hit_[in] + hit_[out], positive = clear_[out];
          clear_[out] = positive + clear_[in];
          hit_[out] = hit;
          hit_[in] = hit + positive;
        }
  }

  // For each result: its chance, times the cost of stopping after it.
  std::array<double, 2> of(const Pool& pool) const {
    const Channel& channel = instance_.channels[pool.channel];
    const std::size_t row = ((instance_.outcomes() - 1) ^ pool.mask) * width_;
    std::array<double, 2> stops{};
    for (std::size_t i = row; i < row + width_; i += 2)
      for (int result = 0; result < 2; ++result) {
        const double if_clear = channel.if_clear[result], if_hit = channel.if_hit[result];
        stops[result] += std::min(if_clear * clear_[i] + if_hit * hit_[i],
                                  if_clear * clear_[i + 1] + if_hit * hit_[i + 1]);
      }
    return stops;
  }

 private:
  const Instance& instance_;
  // A row has, for each sample, the price of calling it positive and then negative.
  std::size_t width_;
  std::vector<double> prices_;       // a row for each outcome
  std::vector<double> clear_, hit_;  // for each pool, summed over the outcomes of that kind
};

}  // namespace pooltree::errors
