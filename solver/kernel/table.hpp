// The states met so far with their bounds, shared by all threads. A state is stored whole, so
// its identity never rests on a hash.
#pragma once

#include <atomic>
#include <cstring>
#include <memory>
#include <mutex>
#include <thread>

#include "symmetry.hpp"

namespace pooltree {

class SpinLock {
 public:
  void lock() {
    for (int spins = 0; held_.exchange(true, std::memory_order_acquire); ++spins)
      if (spins > 200) std::this_thread::yield();
  }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_{false};
};

// A state packed into as few words as the problem needs.
struct Key {
  int length = 0;
  std::array<Mask, kMaxClauses + kMaxSamples> words;

  Key(const Problem& problem, const State& state) {
    words[length++] = state.alive;
    if (!problem.rules.drop_decided) words[length++] = state.found;
    if (problem.spare_tests != kUnlimited) words[length++] = state.spare_tests;
    if (problem.pooled_uses != kUnlimited) {
      std::memcpy(&words[length], state.pooled_uses.data(), kMaxSamples);
      length += kMaxSamples / 2;
    }
    for (Mask clause : state) words[length++] = clause;
  }

  std::uint64_t hash() const {
    std::uint64_t sum = length;
    for (int i = 0; i < length; ++i) sum = (sum + words[i]) * 0x9e3779b97f4a7c15ULL;
    return scramble(sum);
  }
};

// Costs are in the node's own units, in which an outcome weighs the product of the odds of its
// undecided positives. The words of the key follow the node in memory.
struct Node {
  double mass;
  double floor;  // the bound that needs no search
  std::atomic<double> lower, upper;
  std::uint32_t outcomes;
  Mask pool = 0;  // starts a tree that costs `upper`; 0 stands for testing one by one
  std::uint8_t length;
  std::atomic<std::uint8_t> width{0}, visitors{0};
  SpinLock lock;

  Mask* words() { return reinterpret_cast<Mask*>(this + 1); }
  const Mask* words() const { return reinterpret_cast<const Mask*>(this + 1); }
  Mask alive() const { return words()[0]; }

  State state(const Problem& problem) const {
    State state;
    const Mask* word = words();
    state.alive = *word++;
    if (!problem.rules.drop_decided) state.found = *word++;
    if (problem.spare_tests != kUnlimited) state.spare_tests = *word++;
    state.pooled_uses.fill(kUnlimited);
    if (problem.pooled_uses != kUnlimited) {
      std::memcpy(state.pooled_uses.data(), word, kMaxSamples);
      word += kMaxSamples / 2;
    }
    while (word < words() + length) state.clauses[state.size++] = *word++;
    return state;
  }

  void raise_lower(double bound) {
    double known = lower;
    while (bound > known && !lower.compare_exchange_weak(known, bound)) {
    }
  }

  void offer(double cost, Mask first_pool) {
    if (cost >= upper) return;
    std::lock_guard guard(lock);
    if (cost >= upper) return;
    upper = cost;
    pool = first_pool;
  }
};

struct Measures {
  double mass, floor;
  std::uint32_t outcomes;
};

class Table {
 public:
  Node* find(const Key& key) {
    const auto hash = key.hash();
    Shard& shard = shards_[hash % kShards];
    std::lock_guard guard(shard.lock);
    return shard.slots.empty() ? nullptr : shard.slot(key, hash).node;
  }

  Node* insert(const Key& key, const Measures& measures) {
    const auto hash = key.hash();
    Shard& shard = shards_[hash % kShards];
    std::lock_guard guard(shard.lock);
    if (4 * shard.used >= 3 * shard.slots.size()) bytes_ += shard.grow();
    Slot& slot = shard.slot(key, hash);
    if (slot.node) return slot.node;  // another thread was quicker

    Node* node = new (allocate(shard, sizeof(Node) + sizeof(Mask) * key.length)) Node;
    node->mass = measures.mass;
    node->floor = measures.floor;
    node->outcomes = measures.outcomes;
    node->lower.store(measures.floor, std::memory_order_relaxed);
    node->upper.store(measures.mass * size_of(key.words[0]), std::memory_order_relaxed);
    node->length = key.length;
    std::copy_n(key.words.begin(), key.length, node->words());
    ++shard.used;
    slot = {hash, node};
    return node;
  }

  std::size_t bytes() const { return bytes_; }

 private:
  static constexpr int kShards = 64;

  struct Slot {
    std::uint64_t hash = 0;
    Node* node = nullptr;
  };

  struct alignas(64) Shard {
    SpinLock lock;
    std::size_t used = 0, block_size = 0, block_used = 0;
    std::vector<Slot> slots;
    std::vector<std::unique_ptr<char[]>> blocks;

    Slot& slot(const Key& key, std::uint64_t hash) {
      for (std::size_t i = hash / kShards;; ++i) {
        Slot& slot = slots[i & (slots.size() - 1)];
        if (!slot.node) return slot;
        if (slot.hash == hash && slot.node->length == key.length &&
            std::equal(key.words.begin(), key.words.begin() + key.length, slot.node->words()))
          return slot;
      }
    }

    std::size_t grow() {
      std::vector<Slot> larger(std::max<std::size_t>(16, 2 * slots.size()));
      for (const Slot& slot : slots) {
        if (!slot.node) continue;
        std::size_t i = slot.hash / kShards;
        while (larger[i & (larger.size() - 1)].node) ++i;
        larger[i & (larger.size() - 1)] = slot;
      }
      slots.swap(larger);
      return (slots.size() - larger.size()) * sizeof(Slot);
    }
  };

  char* allocate(Shard& shard, std::size_t size) {
    size = (size + alignof(Node) - 1) / alignof(Node) * alignof(Node);
    if (shard.block_used + size > shard.block_size) {
      shard.block_size = std::clamp<std::size_t>(2 * shard.block_size, 512, 1 << 18);
      shard.blocks.emplace_back(new char[shard.block_size]);
      shard.block_used = 0;
      bytes_ += shard.block_size;
    }
    shard.block_used += size;
    return shard.blocks.back().get() + shard.block_used - size;
  }

  std::array<Shard, kShards> shards_;
  std::atomic<std::size_t> bytes_{0};
};

}  // namespace pooltree
