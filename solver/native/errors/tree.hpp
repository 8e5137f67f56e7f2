// Reads the best tree out of the graph.
//
// States meet in the graph but not in a tree, which can be far larger. If it would have too many
// tests, each must gain some toll, and the tree stops wherever a branch does not pay its tolls.
#pragma once

#include "errors/graph.hpp"

namespace pooltree::errors {

// A test is listed as its pool, then its negative side, then its positive side. A leaf is the
// complement (~) of its positives, and a result that cannot occur is 0.
using FlatTree = std::vector<int>;

class TreeReader {
 public:
  TreeReader(Graph& graph, std::size_t most_tests) : graph_(graph), most_tests_(most_tests) {}

  FlatTree read(const State& root) {
    const double rounding = 1e-16 * graph_.upper;
    if (fits(root, rounding, most_tests_)) return codes_;
    FlatTree best;
    for (double toll = kInfinity; toll > rounding && fits(root, toll, kSpare * most_tests_);
         toll = std::min(toll / kStep, graph_.upper.load()))
      best = codes_;
    return best;
  }

 private:
  static constexpr double kStep = 1.5;      // from one toll to the next
  static constexpr std::size_t kSpare = 8;  // tests that may be tried, for each that may be kept

  // Writes the best tree under a toll, and says whether it is small enough.
  bool fits(const State& root, double toll, std::size_t most_tries) {
    toll_ = toll;
    tries_left_ = most_tries + 1;
    codes_.clear();
    write(root, 1);
    return tries_left_ > 0 && codes_.size() / 2 <= most_tests_;
  }

  // Returns the cost of what it wrote, given that the state is reached.
  double write(const State& state, double chance) {
    if (!state.possible) {
      codes_.push_back(0);
      return 0;
    }
    const Instance& instance = graph_.instance;
    const Verdicts verdicts = best_verdicts(instance, Marginals(instance, state));
    const Node* node = graph_.find(state);
    if (node && node->pool != Node::kStop && state.depth < kMaxDepth &&
        chance * (verdicts.cost - node->upper) > toll_ && tries_left_ > 0) {
      --tries_left_;
      const Pool& pool = instance.pools[node->pool];
      const std::size_t start = codes_.size();
      codes_.push_back(static_cast<int>(pool.mask));
      double cost = pool.price;
      for (int result = 0; result < 2; ++result) {
        const State child = after(instance, state, pool, result);
        cost += child.chance * write(child, chance * child.chance);
      }
      const auto tests = static_cast<double>((codes_.size() - start) / 2);
      if (chance * (verdicts.cost - cost) > toll_ * tests) return cost;
      codes_.resize(start);
    }
    codes_.push_back(~static_cast<int>(verdicts.positives));
    return verdicts.cost;
  }

  Graph& graph_;
  std::size_t most_tests_, tries_left_ = 0;
  double toll_ = 0;
  FlatTree codes_;
};

}  // namespace pooltree::errors
