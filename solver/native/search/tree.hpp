// Reading a tree out of the table.
#pragma once

#include <optional>
#include <string>
#include <unordered_map>

#include "search/prover.hpp"

namespace pooltree {

// In preorder, negative side first: a test is its pool, and a leaf is the complement (~) of
// its positives.
using FlatTree = std::vector<int>;

// The pools that were chosen for an optimal tree. All threads share them, and they are kept by
// state, so they outlast the nodes.
class Choices {
 public:
  std::optional<Mask> find(const Key& key) {
    std::lock_guard guard(lock_);
    const auto found = pools_.find(words_of(key));
    return found == pools_.end() ? std::nullopt : std::optional(found->second);
  }

  void add(const Key& key, Mask pool) {
    std::lock_guard guard(lock_);
    pools_.emplace(words_of(key), pool);
  }

 private:
  static std::u16string words_of(const Key& key) {
    return {key.words.begin(), key.words.begin() + key.length};
  }

  SpinLock lock_;
  std::unordered_map<std::u16string, Mask> pools_;
};

class TreeReader {
 public:
  TreeReader(Shared& shared, Expander& expander)
      : shared_(shared), instance_(shared.instance), expander_(expander) {}

  // There must be a tree so far.
  FlatTree best_so_far() {
    return read([&](const State& state, double) {
      const Node* node = shared_.table.find(Key(instance_, state));
      return node ? node->pool.load() : Mask{0};
    });
  }

  // Which of several optimal trees the table holds depends on how the threads ran. This one
  // does not: each state takes the first of its best pools in a fixed order. If the expander
  // has to pause, the tree is of no use, but another call goes on from the choices so far.
  FlatTree first_optimal(double root_mass, Choices& choices) {
    return read([&](const State& state, double scale) -> std::optional<Mask> {
      if (expander_.must_pause()) return std::nullopt;
      Node& node = expander_.node_of(state);
      const bool is_negligible = scale * node.mass < kNever * root_mass && is_plain_;
      if (is_negligible && size_of(state.alive) > kSmall) return Mask{0};
      if (const auto known = choices.find(node.key())) return known;
      const Mask pool = first_best_pool(node);
      if (expander_.must_pause()) return std::nullopt;
      choices.add(node.key(), pool);
      return pool;
    });
  }

 private:
  static constexpr double kTie = 1e-12;    // of a state's mass: well above the search's tolerance
  static constexpr double kNever = 1e-15;  // a branch this unlikely is solved only if it is small
  static constexpr int kSmall = 6;

  Mask first_best_pool(Node& node) {
    if (size_of(node.alive()) == 1 && !instance_.pads) return node.alive();
    Prover prover(expander_, kStrideOfReading);
    const double epsilon = kEpsilon * node.mass;
    prover.raise(node, kInfinity, epsilon);
    const double tie = kTie * std::max(node.mass, node.upper / 32);
    const double goal = node.upper + tie;
    auto options = expander_.expand(node, goal).options;
    std::sort(options.begin(), options.end(), [](auto& a, auto& b) {
      return std::pair(size_of(a.pool), a.pool) < std::pair(size_of(b.pool), b.pool);
    });
    for (const Option& option : options) {
      prover.raise(option, goal + tie, epsilon);
      if (option.upper() <= goal) return option.pool;
    }
    return node.pool;
  }

  template <class Choose>
  FlatTree read(Choose choose) {
    FlatTree tree;
    walk(initial_state(instance_), choose, tree);
    return tree;
  }

  template <class Choose>
  void walk(const State& state, Choose& choose, FlatTree& tree) {
    if (!state.alive) return tree.push_back(~int{state.found});
    State normalised = state;
    const Mask forgotten = state.found & ~relevant_positives(instance_, state);
    const Renaming names = expander_.normalise(normalised);
    const std::optional<Mask> chosen = choose(normalised, shared_.cubes.weight(forgotten));
    if (!chosen) return;
    const Mask choice = *chosen;
    Mask pool = choice ? 0 : 1 << first_of(state.alive);
    for_each_sample(instance_.all(), [&](int i) { pool |= (choice >> names[i] & 1) << i; });
    assert(size_of(pool) <= instance_.max_pool);
    tree.push_back(pool);
    walk(expander_.after(state, pool, false), choose, tree);
    walk(expander_.after(state, pool, true), choose, tree);
  }

  Shared& shared_;
  const Instance& instance_;
  Expander& expander_;
  const bool is_plain_ = instance_.sets_aside;  // testing one by one is then always allowed
};

}  // namespace pooltree
