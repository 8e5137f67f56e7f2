// Two greedy rules from the literature. Each picks the pools, and stops at the best moment.
#pragma once

#include "errors/graph.hpp"

namespace pooltree::errors {

enum class GreedyRule {
  kHalving,          // the pool whose chance of being clear is nearest to a half
  kMostInformation,  // the pool whose result tells the most for its price
};

class Greedy {
 public:
  Greedy(Graph& graph, GreedyRule rule) : graph_(graph), rule_(rule) {}

  void visit(const State& state, Node& node, double grain) {
    if (node.is_solved() || node.gap() <= grain || !is_finer(grain, node.improved_to)) return;
    if (graph_.must_stop()) return;
    node.improved_to = static_cast<float>(grain);
    std::vector<Option> options = graph_.options(state);
    if (options.empty()) return;
    Option* best = &options.front();
    for (Option& option : options)
      if (merit(option) > merit(*best) + kTie) best = &option;
    if (best->lower >= node.upper) return;
    graph_.follow(state, node, *best, [&](const State& child, Node& next) {
      visit(child, next, grain / child.chance);
    });
  }

 private:
  static constexpr double kTie = 1e-14;

  double merit(const Option& option) const {
    if (rule_ == GreedyRule::kHalving) return -std::abs(option.clear - 0.5);
    return option.told * least_price_ / graph_.instance.pools[option.pool].price;
  }

  Graph& graph_;
  GreedyRule rule_;
  double least_price_ = graph_.instance.least_price();
};

}  // namespace pooltree::errors
