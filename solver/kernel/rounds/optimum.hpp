// The best first round of two, for a small batch, by branch and bound over sets of pools.
//
// The results of the pools chosen so far split the outcomes into classes. Whatever pools are
// added, each class must still be told apart by further tests, in this round or the next. That
// costs at least the class's Huffman code, and at least the one pool that is added.
#pragma once

#include <stdexcept>

#include "../huffman.hpp"
#include "bits.hpp"

namespace pooltree::rounds {

class Optimum {
 public:
  static constexpr int kMaxSamples = 12;

  // It looks only for designs that cost less than `to_beat`.
  Optimum(const std::vector<double>& priors, int max_pool, int pooled_uses, bool infers,
          double to_beat, std::uint64_t work_limit)
      : cost(to_beat),
        priors_(priors),
        uses_(priors.size(), pooled_uses),
        infers_(infers),
        work_left_(work_limit) {
    if (priors.empty() || priors.size() > kMaxSamples)
      throw std::invalid_argument("1 to 12 samples");
    weights_ = {1};
    for (double prior : priors)
      for (std::size_t k = 0, half = weights_.size(); k < half; ++k) {
        weights_.push_back(weights_[k] * prior);
        weights_[k] *= 1 - prior;
      }
    everyone_ = weights_.size() - 1;
    for (int pool = 1; pool <= everyone_; ++pool)
      if (size_of(pool) <= max_pool) candidates_.push_back(pool);
    std::stable_sort(candidates_.begin(), candidates_.end(),
                     [](int a, int b) { return size_of(a) > size_of(b); });
    levels_.resize(priors.size() + 2, std::vector<int>(weights_.size()));
    for (int outcome = 0; outcome <= everyone_; ++outcome) levels_[0][outcome] = outcome;
    std::stable_sort(levels_[0].begin(), levels_[0].end(),
                     [&](int a, int b) { return weights_[a] < weights_[b]; });
    leaves_.resize(weights_.size() + 2), merged_.resize(weights_.size() + 2);
    search({{0, everyone_ + 1, everyone_}}, 0);
  }

  double cost;             // of the best design, or else `to_beat`
  std::vector<int> pools;  // as masks; none if nothing was found
  bool is_proven = true;

 private:
  // Outcomes with the same results: a range of this level's list, lightest first.
  struct Class {
    int begin, end, uncleared;
  };

  static int size_of(int mask) { return std::popcount(static_cast<unsigned>(mask)); }

  void search(const std::vector<Class>& classes, std::size_t next) {
    const std::size_t depth = chosen_.size();
    std::vector<Class> parts;
    for (; next < candidates_.size() && depth + 1 < cost && depth < priors_.size(); ++next) {
      const int pool = candidates_[next];
      if (!is_allowed(pool)) continue;
      if (work_left_ < weights_.size()) return void(is_proven = false);
      work_left_ -= weights_.size();
      chosen_.push_back(pool);
      use(pool, -1);
      split(classes, pool, parts);
      if (const double now = depth + 1 + undecided(parts); now < cost) cost = now, pools = chosen_;
      if (depth + 2 < cost && depth + 1 + still_to_pay(parts) < cost) search(parts, next + 1);
      use(pool, 1);
      chosen_.pop_back();
    }
  }

  // Samples that no chosen pool tells apart, and that have one prior, are taken in their order.
  // Swapping two such turns any design that breaks this into one that comes earlier in the search.
  bool is_allowed(int pool) const {
    for (std::size_t i = 0; i < priors_.size(); ++i) {
      if (!(pool >> i & 1)) continue;
      if (uses_[i] <= 0 && size_of(pool) > 1) return false;
      const auto is_alike = [&](int other) { return (other >> i & 1) == (other >> (i - 1) & 1); };
      if (i > 0 && !(pool >> (i - 1) & 1) && priors_[i] == priors_[i - 1] &&
          std::all_of(chosen_.begin(), chosen_.end(), is_alike))
        return false;
    }
    return true;
  }

  void use(int pool, int amount) {
    for (std::size_t i = 0; i < uses_.size() && size_of(pool) > 1; ++i)
      uses_[i] += amount * (pool >> i & 1);
  }

  void split(const std::vector<Class>& classes, int pool, std::vector<Class>& parts) {
    const auto& from = levels_[chosen_.size() - 1];
    auto& to = levels_[chosen_.size()];
    parts.clear();
    for (const auto& [begin, end, uncleared] : classes) {
      int at = begin;
      for (const bool is_positive : {false, true}) {
        const int start = at;
        for (int k = begin; k < end; ++k)
          if (((from[k] & pool) != 0) == is_positive) to[at++] = from[k];
        if (at > start) parts.push_back({start, at, is_positive ? uncleared : uncleared & ~pool});
      }
    }
  }

  double undecided(const std::vector<Class>& classes) const {
    double total = 0;
    for (const auto& [begin, end, uncleared] : classes) {
      int open = uncleared;
      for (int pool : chosen_)
        if (size_of(infers_ ? pool & uncleared : pool) == 1) open &= ~pool;
      double mass = 0;
      for (int k = begin; k < end && open; ++k) mass += weights_[levels_[chosen_.size()][k]];
      total += mass * size_of(open);
    }
    return total;
  }

  double still_to_pay(const std::vector<Class>& classes) {
    double total = 0;
    for (const auto& [begin, end, uncleared] : classes) {
      for (int k = begin; k < end; ++k) leaves_[k - begin] = weights_[levels_[chosen_.size()][k]];
      total +=
          end - begin == 1 ? leaves_[0] : huffman(leaves_.data(), merged_.data(), end - begin).cost;
    }
    return total;
  }

  const std::vector<double> priors_;
  std::vector<int> uses_;
  const bool infers_;
  std::uint64_t work_left_;
  int everyone_;
  std::vector<double> weights_, leaves_, merged_;
  std::vector<int> candidates_, chosen_;
  std::vector<std::vector<int>> levels_;  // the outcomes, class by class, after so many pools
};

}  // namespace pooltree::rounds
