// Huffman's bound for perfect tests, with the freedom to stop.
//
// Each outcome then has one leaf. The outcomes whose verdicts are all right have different leaves,
// so their paths are a prefix code. Every other outcome pays for a wrong verdict at least. An
// outcome whose path costs more than that is better given up, so the least such total keeps some
// number of the likeliest outcomes, in Huffman's code, and gives up the rest.
#pragma once

#include "errors/state.hpp"

namespace pooltree::errors {

class CodeBound {
 public:
  explicit CodeBound(const Instance& instance)
      : price_(instance.least_price()),
        penalty_(std::min(instance.miss, instance.false_positive)),
        leaves_(instance.outcomes() + 2),
        merged_(instance.outcomes() + 2) {}

  double of(const State& state) {
    rising_.clear();
    for (const double weight : state.weights)
      if (weight > 0) rising_.push_back(weight);
    std::sort(rising_.begin(), rising_.end());
    penalties_.assign(1, 0);
    for (const double weight : rising_) penalties_.push_back(penalties_.back() + penalty_ * weight);
    const std::size_t most = rising_.size() - 1;
    return least_between(0, most, 0, std::min(code_without(0), penalties_[most]));
  }

 private:
  double code_without(std::size_t given_up) {
    std::copy(rising_.begin() + given_up, rising_.end(), leaves_.begin());
    const std::size_t kept = rising_.size() - given_up;
    return kept < 2 ? 0 : price_ * huffman(leaves_.data(), merged_.data(), kept).cost;
  }

  // Lowers `least` by giving up more than `few` outcomes and fewer than `many`. Such a choice costs
  // at least the penalties for few + 1, and the code without `many`.
  double least_between(std::size_t few, std::size_t many, double code_of_many, double least) {
    if (few + 1 >= many || penalties_[few + 1] + code_of_many >= least) return least;
    const std::size_t middle = (few + many) / 2;
    const double code = code_without(middle);
    least = least_between(few, middle, code, std::min(least, penalties_[middle] + code));
    return least_between(middle, many, code_of_many, least);
  }

  double price_, penalty_;
  std::vector<double> rising_, penalties_, leaves_, merged_;
};

}  // namespace pooltree::errors
