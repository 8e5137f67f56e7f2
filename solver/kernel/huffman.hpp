// Lower bounds from prefix codes: a tree of tests is one, and none is shorter than Huffman's.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <limits>
#include <vector>

namespace pooltree {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Code {
  double mass, cost;
};

// Takes two or more weights in rising order. Both buffers need room for two more than that.
// Merged weights come out in rising order too, so two queues replace the heap.
inline Code huffman(double* leaf, double* merged, std::size_t count) {
  assert(count >= 2 && std::is_sorted(leaf, leaf + count));
  const double* next = merged;
  leaf[count] = leaf[count + 1] = kInfinity;
  double cost = 0;
  for (std::size_t made = 0; made + 1 < count; ++made) {
    merged[made] = merged[made + 1] = kInfinity;
    const double sum = std::min(std::min(leaf[0] + leaf[1], leaf[0] + next[0]), next[0] + next[1]);
    const int leaves = (leaf[0] <= next[1]) + (leaf[1] <= next[0]);
    leaf += leaves;
    next += 2 - leaves;
    cost += merged[made] = sum;
  }
  return {merged[count - 2], cost};
}

// The depth bound, for likely outcomes that are known to need `depth` tests, more than Huffman
// would give them. Any part of such a weight may be paid for at that depth, and the rest left to
// the code. So each is cut down to the share 2^-depth of what is left in all.
class DepthBound {
 public:
  void clear() { leaves_.clear(); }
  void add(double weight, int depth) { leaves_.push_back({weight, 1.0 / (1ULL << depth), depth}); }

  double cost(double mass, double* merged) {
    double level = mass;
    for (std::size_t before = 0;;) {
      double kept = 0, room = 1;
      std::size_t cut = 0;
      for (const Leaf& leaf : leaves_) {
        const bool is_cut = leaf.weight > level * leaf.share;
        kept += is_cut ? 0 : leaf.weight;
        room -= is_cut ? leaf.share : 0;
        cut += is_cut;
      }
      if (cut == 0) return 0;
      if (cut <= before || room <= 0) break;
      before = cut;
      level = kept / room;
    }
    double paid = 0;
    weights_.clear();
    cut_.clear();
    for (const auto& [weight, share, depth] : leaves_) {
      if (weight <= level * share) {
        weights_.push_back(weight);
      } else {
        cut_.push_back(level * share);
        paid += (weight - level * share) * depth;
      }
    }
    std::sort(cut_.begin(), cut_.end());
    sorted_.resize(leaves_.size() + 2);
    std::merge(weights_.begin(), weights_.end(), cut_.begin(), cut_.end(), sorted_.begin());
    return paid + huffman(sorted_.data(), merged, leaves_.size()).cost;
  }

 private:
  struct Leaf {
    double weight, share;
    int depth;
  };

  std::vector<Leaf> leaves_;  // lightest first
  std::vector<double> weights_, cut_, sorted_;
};

}  // namespace pooltree
