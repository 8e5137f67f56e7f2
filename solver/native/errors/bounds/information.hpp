// A bound from rate and distortion.
//
// No test tells more about the outcome than its channel's capacity, so information has a least
// price. The verdicts Y tell I(X; Y) >= H(X) - sum H(X_i) + sum I(X_i; Y_i) about the outcome X,
// since H(X | Y) <= sum H(X_i | Y_i). So the cost is at least the price of H(X) - sum H(X_i), plus
// for each sample the least that information about it and its wrong verdicts can cost together.
#pragma once

#include <cmath>

#include "errors/state.hpp"

namespace pooltree::errors {

inline double surprise(double chance) { return chance > 0 ? -chance * std::log(chance) : 0; }
inline double entropy(double chance) { return surprise(chance) + surprise(1 - chance); }

class InformationBound {
 public:
  explicit InformationBound(const Instance& instance) : instance_(instance) {
    for (const Channel& channel : instance.channels)
      noise_.push_back({entropy(channel.if_clear[1]), entropy(channel.if_hit[1])});
    const std::vector<double> prices = instance.least_prices();
    for (std::size_t channel = 0; channel < prices.size(); ++channel)
      price_ = std::min(price_, prices[channel] / capacity(channel));
    // A lower price is true as well, and this one keeps the formula below well rounded.
    price_ = std::min(price_, 100 * std::min(instance.miss, instance.false_positive));
    miss_factor_ = std::exp(-instance.miss / price_);
    false_factor_ = std::exp(-instance.false_positive / price_);
  }

  double price() const { return price_; }  // of one nat

  // The nats that a test tells, if its pool is clear with this chance.
  double told(std::size_t channel, double clear) const {
    const Channel& chances = instance_.channels[channel];
    const double hit = 1 - clear;
    return entropy(clear * chances.if_clear[1] + hit * chances.if_hit[1]) -
           clear * noise_[channel][0] - hit * noise_[channel][1];
  }

  double of(const State& state, const Marginals& marginals) const {
    double nats = -kRounding;
    for (const double weight : state.weights) nats += surprise(weight);
    for (int sample = 0; sample < instance_.size(); ++sample) {
      const double negative = marginals.negative[sample], positive = marginals.positive[sample];
      nats += least_for_one(negative, positive) - surprise(negative) - surprise(positive);
    }
    return price_ * nats;
  }

 private:
  static constexpr double kRounding = 1e-12;  // in nats

  // What a test tells is concave in the chance of a clear pool, so thirds close in on its peak.
  double capacity(std::size_t channel) const {
    double low = 0, high = 1;
    for (int step = 0; step < 100; ++step) {
      const double left = (2 * low + high) / 3, right = (low + 2 * high) / 3;
      if (told(channel, left) < told(channel, right))
        low = left;
      else
        high = right;
    }
    return told(channel, low) + kRounding;
  }

  // In nats, this is the least of -E log E exp(-wrong / price), where the inner mean is over a
  // verdict that is drawn blindly (Blahut's form). `called` is where the derivative is 0.
  double least_for_one(double negative, double positive) const {
    const double called =
        positive / (1 - false_factor_) - negative * miss_factor_ / (1 - miss_factor_);
    const double cleared =
        negative / (1 - miss_factor_) - positive * false_factor_ / (1 - false_factor_);
    if (called <= 0) return positive * instance_.miss / price_;
    if (cleared <= 0) return negative * instance_.false_positive / price_;
    return -positive * std::log(called + cleared * miss_factor_) -
           negative * std::log(cleared + called * false_factor_);
  }

  const Instance& instance_;
  std::vector<std::array<double, 2>> noise_;  // by channel, if the pool is clear and if it is hit
  double price_ = kInfinity, miss_factor_, false_factor_;
};

}  // namespace pooltree::errors
