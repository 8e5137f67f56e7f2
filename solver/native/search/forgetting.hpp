// Making room in a full table, by forgetting the states that are cheapest to find again.
//
// Why this is right: a lower bound is a fact about its state alone, so it stays true whatever else
// is forgotten, and a state that is met again starts afresh from its floor. An upper bound is more,
// since it promises a tree that can be read from the table. So a node that is kept keeps both sides
// of its `pool`, and they keep theirs. That ends at a node with no pool, which is tested one by one
// or has no tree yet, just as a new node would. All else that points to a node is cleared (in the
// shortlists), or is looked up again by its key (the slots, and the options that are held).
//
// Which nodes are kept changes only the time. They are those into which most work went. Each then
// has the work of the dearest forgotten one taken off its count, so that old work which is of no
// more use gives way in the end to new work.
#pragma once

#include <span>

#include "search/expansion.hpp"

namespace pooltree {

class Forgetter {
 public:
  // No thread may be at work. The expanders are all that have added to the table.
  Forgetter(Shared& shared, std::vector<Expander*> expanders)
      : shared_(shared), instance_(shared.instance), expanders_(std::move(expanders)) {}

  // The root stays where it is, as it is the first node of its arena. The held options stay valid.
  void forget(Node& root, std::span<Option> held) {
    if (shared_.bytes() - shared_.lists.bytes() < kSparedShare * shared_.room())
      return drop_lists();
    const std::size_t budget = static_cast<std::size_t>(kKeptShare * shared_.room());
    count_bytes_by_work();

    std::vector<std::pair<Child*, Key>> children;
    keep(root);
    for (Option& option : held)
      for (Child* child : {&option.negative, &option.positive}) {
        keep(*child->node);
        children.emplace_back(child, child->node->key());
      }
    // The room that their trees take is not known in advance, so the dearest nodes go first.
    float threshold = 0;
    for (double share : kChosenShares) {
      if (kept_bytes_ >= budget) break;
      threshold = work_to_forget(static_cast<std::size_t>(share * budget));
      for_each_node([&](Node& node) {
        if (node.work() > threshold && kept_bytes_ < budget) keep(node);
      });
    }

    keep_lists();
    for (Expander* expander : expanders_)
      expander->arena().compact<Node>([](const Node& node) { return node.visitors != 0; });
    shared_.table.clear();
    for_each_node([&](Node& node) {
      node.visitors = 0;
      node.add_work(-threshold);
      shared_.table.put_back(node);
    });
    for (auto& [child, key] : children) child->node = shared_.table.find(key);
    trim_cubes();
    if (shared_.bytes() > kCrowded * shared_.room()) shared_.cubes.clear();
    return_free_memory();
  }

 private:
  static constexpr int kLevelShift = 20;  // of a float's bits, which leaves 8 levels to a doubling
  static constexpr std::uint32_t kLevels = 1 << (31 - kLevelShift);

  template <class Visit>
  void for_each_node(Visit visit) {
    for (Expander* expander : expanders_) expander->arena().for_each<Node>(visit);
  }

  // Shortlists are the cheapest of all to make again, and most are of states that are done with.
  void drop_lists() {
    for_each_node([](Node& node) { node.shortlist = 0; });
    shared_.lists.clear();
    return_free_memory();
  }

  // A shortlist holds a bound for each pool in far less room than the pool's two sides take. So the
  // dearest nodes keep theirs, but with no pointers to the sides.
  void keep_lists() {
    std::vector<Node*> owners;
    for_each_node([&](Node& node) {
      if (node.visitors && node.shortlist) owners.push_back(&node);
    });
    std::stable_sort(owners.begin(), owners.end(),
                     [](Node* a, Node* b) { return a->work() > b->work(); });
    std::vector<Shortlist> lists;
    std::size_t bytes = 0;
    for (Node* node : owners) {
      Shortlist& list = shared_.lists[node->shortlist.exchange(0)];
      bytes += sizeof(Shortlist) + KeptLists::bytes_of(list);
      if (bytes > shared_.room() / kMemoryPerOldLists) continue;
      expanders_[0]->detach(*node, list);
      lists.push_back(std::move(list));
    }
    shared_.lists.clear();
    for (std::size_t i = 0; i < lists.size(); ++i) {
      owners[i]->shortlist = shared_.lists.add();
      Shortlist& list = shared_.lists[owners[i]->shortlist];
      shared_.lists.grow(list, [&] { list = std::move(lists[i]); });
    }
  }

  void trim_cubes() {
    if (shared_.cubes.bytes() > shared_.room() / kMemoryPerCubes) shared_.cubes.clear();
  }

  void count_bytes_by_work() {
    for_each_node([&](Node& node) {
      const std::uint32_t level = std::bit_cast<std::uint32_t>(node.work()) >> kLevelShift;
      bytes_at_[level] += Arena::padded(node.bytes());
    });
  }

  // The least work such that the nodes with more than that fit in so many bytes.
  float work_to_forget(std::size_t bytes) const {
    std::uint32_t level = kLevels - 1;
    for (; level > 0 && bytes_at_[level] <= bytes; --level) bytes -= bytes_at_[level];
    return level ? std::bit_cast<float>(((level + 1) << kLevelShift) - 1) : 0;
  }

  // Marks a node and its best tree. No thread is in any node, so a visitor can serve as the mark.
  void keep(Node& node) {
    if (node.visitors) return;
    node.visitors = 1;
    kept_bytes_ += Arena::padded(node.bytes());
    if (!node.pool) return;
    trim_cubes();  // `after` may build them
    const State state = node.state(instance_);
    for (bool positive : {false, true}) {
      State side = shared_.cubes.after(state, node.pool, positive);
      expanders_[0]->normalise(side);
      Node* child = shared_.table.find(Key(instance_, side));
      assert(child);
      if (child) keep(*child);
    }
  }

  Shared& shared_;
  const Instance& instance_;
  const std::vector<Expander*> expanders_;
  std::array<std::size_t, kLevels> bytes_at_{};  // of the nodes at each level of work
  std::size_t kept_bytes_ = 0;
};

}  // namespace pooltree
