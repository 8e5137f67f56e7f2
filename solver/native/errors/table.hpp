// The states that the search has met, each with its bounds. Keys are compared in full.
#pragma once

#include <cstring>
#include <limits>

#include "errors/state.hpp"
#include "search/arena.hpp"

namespace pooltree::errors {

// Costs are those still to come, once the state is reached. The key follows the node in memory.
struct Node {
  static constexpr std::int16_t kStop = -1;
  static constexpr float kNever = std::numeric_limits<float>::infinity();

  double lower = 0, upper = 0;
  float proved_to = kNever, improved_to = kNever;  // the finest grain of each kind of visit
  std::int16_t pool = kStop;                       // the index of the one that gives `upper`
  std::int16_t favourite = kStop;  // the index of the one that leads for the improver
  std::uint16_t key_length = 0;
  std::uint32_t hash = 0;

  double gap() const { return upper - lower; }
  bool is_solved() const { return gap() <= 1e-12 * upper; }

  // Takes a tree that starts with a pool, if it is better by more than rounding could make it.
  void offer(std::int16_t first_pool, double cost) {
    if (cost >= upper * (1 - 1e-14)) return;
    upper = cost;
    pool = first_pool;
  }
};

class Table {
 public:
  Table() : arena_(arena_bytes_), slots_(1024) {}

  std::size_t size() const { return size_; }
  // It counts the slots as they will be while they next grow.
  std::size_t bytes() const { return arena_bytes_ + 3 * slots_.size() * sizeof(Node*); }

  Node* find(const State& state) { return slot_of(state); }

  // The state must not be in the table yet.
  Node& add(const State& state, const Node& first) {
    if (2 * size_ >= slots_.size()) grow();
    Node*& slot = slot_of(state);
    const std::size_t key_bytes = key_.size() * sizeof(key_[0]);
    char* place = static_cast<char*>(arena_.allocate(sizeof(Node) + key_bytes));
    std::memcpy(place + sizeof(Node), key_.data(), key_bytes);
    slot = new (place) Node(first);
    slot->key_length = static_cast<std::uint16_t>(key_.size());
    slot->hash = hash_;
    ++size_;
    return *slot;
  }

 private:
  // The weights follow from the listed results, and from which outcomes are still possible.
  void write_key(const State& state) {
    key_.assign(1, static_cast<std::uint16_t>(state.tests_left));
    key_.insert(key_.end(), state.results.begin(), state.results.end());
    if (static_cast<std::size_t>(state.possible) < state.weights.size()) {
      key_.push_back(0);  // no result has this code
      const std::size_t start = key_.size();
      key_.resize(start + (state.weights.size() + 15) / 16);
      for (std::size_t i = 0; i < state.weights.size(); ++i)
        key_[start + i / 16] |= static_cast<std::uint16_t>((state.weights[i] > 0) << i % 16);
    }
    std::uint64_t hash = 0;
    for (const std::uint16_t word : key_) hash = (std::rotl(hash, 23) ^ word) * 0x9E3779B97F4A7C15;
    hash_ = static_cast<std::uint32_t>(hash >> 32);
  }

  Node*& slot_of(const State& state) {
    write_key(state);
    for (std::size_t i = hash_;; ++i) {
      Node*& slot = slots_[i & (slots_.size() - 1)];
      if (!slot || (slot->hash == hash_ && slot->key_length == key_.size() &&
                    !std::memcmp(slot + 1, key_.data(), key_.size() * sizeof(key_[0]))))
        return slot;
    }
  }

  void grow() {
    std::vector<Node*> larger(2 * slots_.size());
    for (Node* node : slots_) {
      if (!node) continue;
      std::size_t i = node->hash;
      while (larger[i & (larger.size() - 1)]) ++i;
      larger[i & (larger.size() - 1)] = node;
    }
    slots_ = std::move(larger);
  }

  std::atomic<std::size_t> arena_bytes_{0};
  Arena arena_;
  std::vector<Node*> slots_;
  std::size_t size_ = 0;
  std::vector<std::uint16_t> key_;  // of the state that was last asked for, as is the hash
  std::uint32_t hash_ = 0;
};

}  // namespace pooltree::errors
