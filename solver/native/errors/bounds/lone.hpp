// The least cost of deciding one sample on its own, from below.
//
// A test costs its full price if the sample is positive, but only a share of it if not. The cost
// is tabulated by that share, by the tests left and by the odds. It is the least of some linear
// functions of the odds, one for each tree, so it is concave and never falls. A chord between two
// true lower bounds is therefore a lower bound too, and the table is read by its chords.
#pragma once

#include "errors/instance.hpp"

namespace pooltree::errors {

class LoneSample {
 public:
  static constexpr int kShares = 32;  // that make up a whole price

  explicit LoneSample(const Instance& instance)
      : instance_(instance),
        prices_(instance.least_prices()),
        to_odds_(instance.miss / instance.false_positive) {
    Layer layer((kShares + 1) * kPoints);
    for (std::size_t i = 0; i < layer.size(); ++i) layer[i] = stop_cost(i % kPoints);
    layers_.push_back(layer);
    for (int left = 1; left <= std::min(instance.max_tests, kMostCounted); ++left)
      layers_.push_back(one_more_test(layers_.back()));
    if (instance.max_tests <= kMostCounted) return;
    // If all is free after some number of tests, that is a bound for any number of them.
    std::fill(layer.begin(), layer.end(), 0);
    for (int step = 0; step < kStepsOfEndless; ++step) layer = one_more_test(layer);
    layers_.push_back(layer);
  }

  using Layer = std::vector<double>;  // the cost for each unit of negative weight
  const Layer& layer(int tests_left) const {
    return layers_[std::min(tests_left, kMostCounted + 1)];
  }

  // Takes the weights of the sample's being negative and positive.
  double cost(const Layer& layer, int share, double negative, double positive) const {
    if (negative == 0) return 0;
    const double* values = &layer[share * kPoints];
    const double odds = positive * to_odds_ / negative;
    if (odds < kLeastOdds) return negative * values[0] * (odds / kLeastOdds);
    // The leading bits of a double number the points, and the others say how far the next one is.
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(odds) - kFirstBits;
    const std::uint64_t point = bits >> kFractionBits;
    if (point >= kPoints - 1) return negative * values[kPoints - 1];
    const double fraction = static_cast<std::int64_t>(bits & (kStep - 1)) * (1.0 / kStep);
    return negative * (values[point] + fraction * (values[point + 1] - values[point]));
  }

 private:
  static constexpr int kMostCounted = 24, kStepsOfEndless = 64;
  static constexpr int kOctaves = 20;  // on each side of the odds at which the verdicts tie
  static constexpr int kFractionBits = 48;
  static constexpr std::uint64_t kStep = std::uint64_t{1} << kFractionBits;
  static constexpr std::size_t kPoints = (2 * kOctaves << (52 - kFractionBits)) + 1;
  static constexpr double kLeastOdds = 1.0 / (1 << kOctaves);
  static constexpr std::uint64_t kFirstBits = std::uint64_t{1023 - kOctaves} << 52;

  double positive_at(std::size_t point) const {
    return std::bit_cast<double>(kFirstBits + point * kStep) / to_odds_;
  }

  double stop_cost(std::size_t point) const {
    return std::min(instance_.miss * positive_at(point), instance_.false_positive);
  }

  Layer one_more_test(const Layer& later) const {
    Layer layer(later.size());
    for (int share = 0; share <= kShares; ++share)
      for (std::size_t point = 0; point < kPoints; ++point) {
        const double positive = positive_at(point);
        double least = stop_cost(point);
        for (std::size_t i = 0; i < prices_.size(); ++i) {
          const Channel& channel = instance_.channels[i];
          double total = prices_[i] * (positive + static_cast<double>(share) / kShares);
          for (int result = 0; result < 2 && total < least; ++result)
            total +=
                cost(later, share, channel.if_clear[result], positive * channel.if_hit[result]);
          least = std::min(least, total);
        }
        layer[share * kPoints + point] = least;
      }
    return layer;
  }

  const Instance& instance_;
  std::vector<double> prices_;  // by channel
  double to_odds_;              // scales the odds so that the verdicts tie at 1
  std::vector<Layer> layers_;   // by the tests left
};

}  // namespace pooltree::errors
