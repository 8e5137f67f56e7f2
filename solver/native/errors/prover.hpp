// Raises lower bounds, by always following the option whose bound is the least (AO*).
#pragma once

#include "errors/graph.hpp"

namespace pooltree::errors {

class Prover {
 public:
  // It pauses after the allowance of work. Another visit at the same grain then goes on from there.
  Prover(Graph& graph, std::uint64_t allowance)
      : graph_(graph), last_work_(graph.work() + allowance) {}

  bool must_pause() const { return graph_.work() > last_work_ || graph_.must_stop(); }

  // It ends early if the state's bound reaches `enough`, which rules out the test that led here.
  void visit(const State& state, Node& node, double grain, double enough = kInfinity) {
    if (node.is_solved() || at_stake(node) <= grain || !is_finer(grain, node.proved_to)) return;
    if (node.lower >= enough || must_pause()) return;
    std::vector<Option> options = graph_.options(state);
    std::make_heap(options.begin(), options.end(), is_later);
    // Coarse passes come first, since they rule out most options for little work.
    double step = std::min<double>(node.proved_to, at_stake(node));
    do {
      step = std::max(grain, step / kStep);
      pass(state, node, options, step, enough);
      if (node.lower >= enough || must_pause()) return;
      node.proved_to = static_cast<float>(step);
    } while (step > grain && !node.is_solved());
  }

 private:
  static constexpr double kSafely = 1 + 1e-13;  // so that rounding cannot keep an option alive
  static constexpr double kStep = 4;            // from one grain to the next, within a visit

  static bool is_later(const Option& a, const Option& b) {
    return a.lower != b.lower ? a.lower > b.lower : a.pool > b.pool;
  }

  // It ends once the option with the least bound has been followed at this grain.
  void pass(const State& state, Node& node, std::vector<Option>& heap, double grain,
            double enough) {
    while (true) {
      const double least = heap.empty() ? kInfinity : heap.front().lower;
      node.lower = std::max(node.lower, std::min(least, node.upper));
      if (node.is_solved() || node.lower >= enough || must_pause()) return;
      if (heap.front().grain <= grain) return;
      std::pop_heap(heap.begin(), heap.end(), is_later);
      Option& option = heap.back();
      if (option.is_looked_up) {
        double missing = std::min(node.upper, enough) * kSafely - option.from_children;
        graph_.follow(state, node, option, [&](const State& child, Node& next) {
          const double before = next.lower;
          visit(child, next, grain / child.chance, before + missing / child.chance);
          missing -= child.chance * (next.lower - before);
        });
        option.grain = grain;
      } else {
        graph_.look_up(state, node, option);
      }
      std::push_heap(heap.begin(), heap.end(), is_later);
    }
  }

  Graph& graph_;
  std::uint64_t last_work_;
};

}  // namespace pooltree::errors
