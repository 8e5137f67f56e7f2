// The part of all trees that has been explored, and the step from a state to its children.
//
// The search goes in passes, each at some grain. A pass leaves a state alone if the state's chance
// times what is at stake there is below the grain. Costs in a state are given that it is reached,
// so the grain is divided by each result's chance on the way down.
#pragma once

#include <atomic>

#include "errors/survey.hpp"

namespace pooltree::errors {

class Graph {
 public:
  Graph(const Instance& instance, std::size_t memory_limit, std::uint64_t work_limit)
      : instance(instance),
        surveyor_(instance),
        memory_limit_(memory_limit),
        work_limit_(work_limit) {}

  const Instance& instance;
  std::atomic<bool> stopping{false};
  std::atomic<double> lower{0}, upper{kInfinity};  // of the root, for other threads to read

  std::uint64_t work() const { return work_; }
  std::size_t states() const { return table_.size(); }
  bool is_out_of_work() const { return work_ > work_limit_; }
  bool must_stop() const { return stopping || is_out_of_work() || table_.bytes() > memory_limit_; }

  const Node* find(const State& state) { return table_.find(state); }

  Node& node_of(const State& state) {
    ++work_;
    if (Node* known = table_.find(state)) return *known;
    work_ += kWorkOfNode;
    return table_.add(state, surveyor_.first_node(state));
  }

  std::vector<Option> options(const State& state) {
    work_ += kWorkOfOptions;
    return surveyor_.options(state);
  }

  // Calls `visit(child, its node)` for each result of an option, and then takes in their bounds.
  template <class Visit>
  void follow(const State& state, Node& node, Option& option, Visit visit) {
    const Pool& pool = instance.pools[option.pool];
    double least = pool.price, most = pool.price;
    for (int result = 0; result < 2; ++result) {
      const State child = after(instance, state, pool, result);
      if (!child.possible) continue;
      Node last;  // a state with no test left is not worth a place in the table
      if (!child.tests_left) last = surveyor_.first_node(child);
      Node& next = child.tests_left ? node_of(child) : last;
      if (child.depth < kMaxDepth) visit(child, next);
      least += child.chance * next.lower;
      most += child.chance * next.upper;
    }
    option.lower = std::max(option.lower, least);
    option.from_children = least;
    option.upper = most;
    option.is_looked_up = true;
    node.offer(option.pool, most);
    if (!state.depth) report(node);
  }

  void look_up(const State& state, Node& node, Option& option) {
    follow(state, node, option, [](const State&, Node&) {});
  }

  void report(const Node& root) {
    lower = root.lower;
    upper = root.upper;
  }

 private:
  static constexpr std::uint64_t kWorkOfNode = 4, kWorkOfOptions = 20;  // beside 1 for a lookup

  Surveyor surveyor_;
  Table table_;
  std::size_t memory_limit_;
  std::uint64_t work_limit_, work_ = 0;
};

// What a visit may gain. A new state's tree stops at once, so its gap alone would overstate that.
inline double at_stake(const Node& node) { return std::min(node.gap(), node.lower); }

// Says whether a visit at this grain would be much finer than the last one.
inline bool is_finer(double grain, float last) { return 1.5 * grain < last; }

}  // namespace pooltree::errors
