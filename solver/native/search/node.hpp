// A state as the table stores it, with its bounds. All threads read and tighten them.
#pragma once

#include <atomic>
#include <cassert>
#include <cstddef>
#include <cstring>
#include <mutex>
#include <span>
#include <thread>

#include "search/symmetry.hpp"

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

// The words that hold a byte of uses for each sample.
inline int words_of_uses(const Instance& instance) { return (instance.samples() + 1) / 2; }

// A state packed into as few words as the instance needs.
struct Key {
  static_assert(kMaxClauses + kMaxSamples <= 255, "a node keeps the length in a byte");

  int length = 0;
  std::array<Mask, kMaxClauses + kMaxSamples> words;

  Key(const Mask* first, int count) : length(count) { std::copy_n(first, count, words.begin()); }

  Key(const Instance& instance, const State& state) {
    words[length++] = state.alive;
    if (instance.keeps_found()) words[length++] = relevant_positives(instance, state);
    if (instance.counts_tests()) words[length++] = state.spare_tests;
    if (instance.kits != kUnlimited) words[length++] = state.kits_left;
    if (instance.pooled_uses != kUnlimited) {
      std::memcpy(&words[length], state.pooled_uses.data(), sizeof(Mask) * words_of_uses(instance));
      length += words_of_uses(instance);
    }
    for (Mask clause : state) words[length++] = clause;
  }

  std::uint64_t hash() const {
    std::uint64_t sum = length;
    for (int i = 0; i < length; ++i) sum = (sum + words[i]) * 0x9e3779b97f4a7c15ULL;
    return scramble(sum);
  }
};

// The state that the words of a key stand for.
inline State state_of(const Instance& instance, std::span<const Mask> words) {
  State state;
  const Mask* word = words.data();
  state.alive = *word++;
  if (instance.keeps_found()) state.found = *word++;
  if (instance.counts_tests()) state.spare_tests = *word++;
  if (instance.kits != kUnlimited) state.kits_left = *word++;
  state.pooled_uses.fill(kUnlimited);
  if (instance.pooled_uses != kUnlimited) {
    state.pooled_uses.fill(0);
    std::memcpy(state.pooled_uses.data(), word, sizeof(Mask) * words_of_uses(instance));
    word += words_of_uses(instance);
  }
  while (word < words.data() + words.size()) state.clauses[state.size++] = *word++;
  return state;
}

struct Measures {
  double mass, floor;
  double ceiling;  // the cost of testing one by one, or infinity if that is not allowed
  std::uint32_t outcomes;
  bool is_rough = false;
};

// Costs are in the node's own units, in which an outcome weighs as if the positives that the state
// has forgotten were negative. The words of the key start in the last field, and run on from it.
struct Node {
  double mass;
  std::atomic<double> floor;  // the bound that needs no search
  std::atomic<double> lower, upper;
  std::atomic<std::uint32_t> shortlist{0};  // its number; taken out while a thread works on it
  std::atomic<Mask> pool{0};  // starts a tree that costs `upper`; 0 stands for testing one by one
  std::uint16_t other_outcomes;             // all but one, so that 65,536 fit
  std::atomic<std::uint16_t> work_bits{0};  // the upper half of a float
  std::atomic<std::uint8_t> visitors{0};    // the threads that are in it; only a hint
  std::uint8_t length;
  std::atomic<std::uint8_t> width{0};
  std::atomic<bool> is_rough;  // its floor leaves out the finer bounds, as it was enough so far
  Mask first_word;

  // It is built in `bytes(key)` bytes. Testing one by one gives its first upper bound.
  Node(const Key& key, const Measures& measures)
      : mass(measures.mass),
        floor(measures.floor),
        lower(measures.floor),
        upper(measures.ceiling),
        other_outcomes(static_cast<std::uint16_t>(measures.outcomes - 1)),
        length(static_cast<std::uint8_t>(key.length)),
        is_rough(measures.is_rough) {
    assert(mass > 0 && measures.outcomes > 0);
    std::copy_n(key.words.begin(), key.length, words());
  }

  static std::size_t bytes(const Key& key) {
    return sizeof(Node) + sizeof(Mask) * (key.length - 1);
  }
  std::size_t bytes() const { return sizeof(Node) + sizeof(Mask) * (length - 1); }
  std::uint32_t outcomes() const { return other_outcomes + 1u; }
  Key key() const { return Key(words(), length); }

  // Roughly the work that its bounds took, with that on the states below it; see forgetting.hpp.
  // Two threads may overwrite each other's count, which does no harm.
  float work() const {
    return std::bit_cast<float>(std::uint32_t{work_bits.load(std::memory_order_relaxed)} << 16);
  }
  void add_work(double more) {
    const float sum = static_cast<float>(std::max(0.0, work() + more));
    work_bits.store(std::bit_cast<std::uint32_t>(sum) >> 16, std::memory_order_relaxed);
  }

  bool has(const Key& key) const {
    return length == key.length && std::equal(words(), words() + length, key.words.begin());
  }

  Mask* words() { return reinterpret_cast<Mask*>(this + 1) - 1; }
  const Mask* words() const { return reinterpret_cast<const Mask*>(this + 1) - 1; }
  Mask alive() const { return words()[0]; }
  Mask found(const Instance& instance) const { return instance.keeps_found() ? words()[1] : 0; }

  State state(const Instance& instance) const { return state_of(instance, {words(), length}); }

  void raise_lower(double bound) {
    assert(bound <=
           upper + 1e-9 * (mass + upper));  // rounding aside, no bound is above a tree's cost
    double known = lower;
    while (bound > known && !lower.compare_exchange_weak(known, bound)) {
    }
  }

  void offer(double cost, Mask first_pool) {
    if (cost >= upper) return;
    static std::array<SpinLock, 1021> locks;  // nodes share them, as offers seldom get this far
    std::lock_guard guard(locks[reinterpret_cast<std::uintptr_t>(this) % locks.size()]);
    if (cost >= upper) return;
    upper = cost;
    pool = first_pool;
  }
};
static_assert(offsetof(Node, first_word) + sizeof(Mask) == sizeof(Node), "the key has no gap");

}  // namespace pooltree
