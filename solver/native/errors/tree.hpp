// Reads the best tree out of the graph.
//
// States meet in the graph but not in a tree, which can be far larger. If it would have too many
// tests, it stops early wherever going on gains the least.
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
    for (least_gain_ = 1e-16 * graph_.upper;; least_gain_ = kGrowth * least_gain_ + kLeastWeight) {
      codes_.clear();
      tests_ = 0;
      write(root, 1);
      if (tests_ <= most_tests_) return codes_;
    }
  }

 private:
  static constexpr double kGrowth = 2;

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
        chance * (verdicts.cost - node->upper) > least_gain_ && ++tests_ <= most_tests_) {
      const Pool& pool = instance.pools[node->pool];
      const std::size_t start = codes_.size();
      codes_.push_back(static_cast<int>(pool.mask));
      double cost = pool.price;
      for (int result = 0; result < 2; ++result) {
        const State child = after(instance, state, pool, result);
        cost += child.chance * write(child, chance * child.chance);
      }
      if (cost < verdicts.cost) return cost;
      codes_.resize(start);  // with its branches cut, the test no longer pays
    }
    codes_.push_back(~static_cast<int>(verdicts.positives));
    return verdicts.cost;
  }

  Graph& graph_;
  std::size_t most_tests_, tests_ = 0;
  double least_gain_ = 0;
  FlatTree codes_;
};

}  // namespace pooltree::errors
