// Good trees without a proof: follow the pool with the best bound, and try a few more where
// the gap between a state's bounds is wide. As in a beam search, the greater the breadth, the
// more pools are tried.
#pragma once

#include "search/expansion.hpp"

namespace pooltree {

class Diver {
 public:
  explicit Diver(Expander& expander) : expander_(expander) {}

  // `unit` turns the node's costs into expected tests of the whole tree.
  void dive(Node& node, double unit, double breadth) {
    const double gap = unit * std::min(node.upper - node.lower, kMostGap * node.mass);
    if (!(gap >= kLeastGap) || expander_.must_pause()) return;
    const int width = static_cast<int>(std::min(kMostWidth, 1 + std::sqrt(gap * breadth)));
    if (node.width >= width) return;

    const std::uint64_t start = expander_.work();
    const double goal = node.upper + 1e-9 * node.mass;  // so the best pool so far is among them
    auto options = expander_.expand_best(node, goal, kBoundedPerFollowed * width).options;
    if (options.empty()) return;
    options.resize(std::min<std::size_t>(options.size(), width));
    for (const Option& option : options)
      if (option.lower() < node.upper) follow(node, option, unit, breadth / kWinnerPerTrial);
    const auto cheaper = [](auto& a, auto& b) { return a.upper() < b.upper(); };
    follow(node, *std::min_element(options.begin(), options.end(), cheaper), unit, breadth);
    node.add_work(expander_.work() - start);
    if (!expander_.must_pause()) node.width = width;
  }

 private:
  void follow(Node& node, const Option& option, double unit, double breadth) {
    for (const Child& child : {option.negative, option.positive})
      dive(*child.node, unit * child.scale, breadth);
    node.offer(option.upper(), option.pool);
  }

  Expander& expander_;
};

}  // namespace pooltree
