// Finds better trees, by letting a few promising options compete in each state.
//
// The more there is at stake in a state, the more options compete. The one that leads is followed
// at the full grain, and the others more coarsely. Where little is at stake just one is followed,
// which makes a greedy tree that stops at the best moment.
#pragma once

#include "errors/graph.hpp"

namespace pooltree::errors {

class Improver {
 public:
  explicit Improver(Graph& graph) : graph_(graph) {}

  void visit(const State& state, Node& node, double grain) {
    if (node.is_solved() || node.gap() <= kLeastGap * grain || !is_finer(grain, node.improved_to))
      return;
    if (graph_.must_stop()) return;
    const bool keeps_pool = width(node, grain) == 1 && node.favourite != Node::kStop;
    std::vector<Option> options = keeps_pool ? std::vector<Option>{{node.favourite, 0, 0, 0, 0}}
                                             : candidates(state, node, grain);
    double step = std::min<double>(node.improved_to, at_stake(node));
    do {
      step = std::max(grain, step / kStep);
      pass(state, node, options, step);
    } while (step > grain && !graph_.must_stop());
    node.improved_to = static_cast<float>(grain);
  }

 private:
  static constexpr double kStep = 4;         // from one grain to the next, within a visit
  static constexpr double kLeastGap = 1e-5;  // in grains, that a greedy tree still follows

  static std::size_t width(const Node& node, double grain) {
    const double grains = std::clamp(at_stake(node) / grain, 0.0, 1e6);
    return 1 + static_cast<std::size_t>(std::sqrt(grains));
  }

  // The favourite comes first, and then the best guesses. The state's best pool so far joins them
  // only as a rival, since the prover may have picked it for a tree that stops far too soon.
  std::vector<Option> candidates(const State& state, const Node& node, double grain) {
    std::vector<Option> options = graph_.options(state);
    std::erase_if(options, [&](const Option& option) { return option.lower >= node.upper; });
    const bool has_rivals = width(node, grain) > 2;
    const auto rank = [&](const Option& option) {
      return std::tuple(option.pool != node.favourite, !has_rivals || option.pool != node.pool,
                        option.guess, option.pool);
    };
    const auto end = options.begin() + std::min(options.size(), width(node, grain));
    std::partial_sort(options.begin(), end, options.end(),
                      [&](const Option& a, const Option& b) { return rank(a) < rank(b); });
    return {options.begin(), end};
  }

  void pass(const State& state, Node& node, std::vector<Option>& options, double grain) {
    const auto end = options.begin() + std::min(options.size(), width(node, grain));
    if (end - options.begin() > 1) {
      for (auto option = options.begin(); option != end; ++option)
        if (!option->is_looked_up) graph_.look_up(state, node, *option);
      std::stable_sort(options.begin(), end, is_cheaper);
    }
    double place = 0;
    for (auto option = options.begin(); option != end; ++option) {
      if (option->lower >= node.upper) continue;
      ++place;
      const double own_grain = grain * place * place;
      graph_.follow(state, node, *option, [&](const State& child, Node& next) {
        visit(child, next, own_grain / child.chance);
      });
    }
    if (!options.empty()) node.favourite = std::min_element(options.begin(), end, is_cheaper)->pool;
  }

  static bool is_cheaper(const Option& a, const Option& b) { return a.upper < b.upper; }

  Graph& graph_;
};

}  // namespace pooltree::errors
