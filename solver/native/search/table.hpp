// The states met so far, shared by all threads. A state is stored whole, so its identity never
// rests on a hash.
//
// Looking up takes no lock. A shard that grows keeps its old slots for those still reading them,
// and a reader that misses a new node for that reason meets it when it comes to insert its own.
// Old slots are freed between turns, when nobody reads.
#pragma once

#include <deque>

#include "search/arena.hpp"
#include "search/node.hpp"

namespace pooltree {

class Table {
 public:
  // The table counts the memory of its slots in `total`.
  Table(std::atomic<std::size_t>& total, std::size_t memory_limit)
      : total_(total), memory_limit_(memory_limit) {}

  Node* find(const Key& key) const {
    const auto hash = key.hash();
    const Slots* slots = current_[hash % kShards].load(std::memory_order_acquire);
    return slots ? probe(*slots, key, tag_of(hash)).second : nullptr;
  }

  // The arena is that of the calling thread, and must last as long as the table is used.
  Node* insert(const Key& key, const Measures& measures, Arena& arena) {
    const auto hash = key.hash();
    Shard& shard = shards_[hash % kShards];
    std::atomic<const Slots*>& current = current_[hash % kShards];
    std::lock_guard guard(shard.lock);
    const Slots* slots = current.load(std::memory_order_relaxed);
    if (!slots || shard.used >= kMostLoad * slots->size) {
      slots = grown(slots);
      current.store(slots, std::memory_order_release);
    }
    const auto [slot, known] = probe(*slots, key, tag_of(hash));
    if (known) return known;

    Node* node = new (arena.allocate(Node::bytes(key))) Node(key, measures);
    ++shard.used;
    slot->store(entry_of(node, tag_of(hash)), std::memory_order_release);
    return node;
  }

  // No other thread may be at work during this or the next two.
  void free_outgrown_slots() {
    std::size_t least = SIZE_MAX;
    for (const Slots* slots : current_) least = std::min(least, slots ? slots->size : 0);
    for (std::size_t i = 0; kFirstSlots << i < least; ++i) generations_[i].clear();
  }

  // The shards keep their sizes, so any of the nodes that they had can be put back.
  void clear() {
    for (Shard& shard : shards_) shard.used = 0;
    for (const Slots* slots : current_)
      for (std::size_t i = 0; slots && i < slots->size; ++i)
        (*slots)[i].store(0, std::memory_order_relaxed);
  }

  void put_back(Node& node) {
    const auto hash = node.key().hash();
    ++shards_[hash % kShards].used;
    current_[hash % kShards].load()->add(entry_of(&node, tag_of(hash)));
  }

 private:
  static constexpr int kShards = 256;
  static constexpr std::size_t kFirstSlots = 8;
  static constexpr double kMostLoad = 0.8;

  // A slot is one word. The node's address needs 45 bits, as it is a multiple of 8, and the others
  // hold a tag, the top of its hash. The tag gives the slot at which the search for a node starts,
  // so a shard grows without reading a node, and few nodes are read in vain.
  using Slot = std::atomic<std::uint64_t>;
  static constexpr int kPlaceBits = Arena::kAddressBits - std::countr_zero(Arena::kAlignment);
  static constexpr int kTagBits = 64 - kPlaceBits;
  static_assert(alignof(Node) <= Arena::kAlignment && alignof(Slot) <= Arena::kAlignment);

  struct Slots {
    Slot* slots;
    std::size_t size;  // a power of two

    std::size_t start(std::uint64_t tag) const { return tag * size >> kTagBits; }
    Slot& operator[](std::size_t i) const { return slots[i & (size - 1)]; }

    void add(std::uint64_t entry) const {
      std::size_t i = start(tag_of(entry));
      while ((*this)[i].load(std::memory_order_relaxed)) ++i;
      (*this)[i].store(entry, std::memory_order_relaxed);
    }
  };

  struct alignas(64) Shard {
    SpinLock lock;
    std::size_t used = 0;
  };

  static std::uint64_t tag_of(std::uint64_t hash_or_entry) { return hash_or_entry >> kPlaceBits; }

  static std::uint64_t entry_of(Node* node, std::uint64_t tag) {
    return tag << kPlaceBits | reinterpret_cast<std::uintptr_t>(node) / Arena::kAlignment;
  }

  static Node* node_of(std::uint64_t entry) {
    const std::uint64_t place = entry << kTagBits >> kTagBits;
    return reinterpret_cast<Node*>(static_cast<std::uintptr_t>(place * Arena::kAlignment));
  }

  // The key's slot and its node, or else the empty slot where it belongs.
  static std::pair<Slot*, Node*> probe(const Slots& slots, const Key& key, std::uint64_t tag) {
    for (std::size_t i = slots.start(tag);; ++i) {
      const std::uint64_t entry = slots[i].load(std::memory_order_acquire);
      if (!entry) return {&slots[i], nullptr};
      if (tag_of(entry) == tag && node_of(entry)->has(key)) return {&slots[i], node_of(entry)};
    }
  }

  const Slots* grown(const Slots* old) {
    const Slots* larger = empty_slots(old ? 2 * old->size : kFirstSlots);
    for (std::size_t i = 0; old && i < old->size; ++i)
      if (const std::uint64_t entry = (*old)[i].load(std::memory_order_relaxed)) larger->add(entry);
    return larger;
  }

  // All shards grow at about the same time, so the slots of one size are freed together.
  const Slots* empty_slots(std::size_t size) {
    const std::size_t generation = std::countr_zero(size / kFirstSlots);
    std::lock_guard guard(growth_lock_);
    if (generation == generations_.size()) generations_.emplace_back(total_, memory_limit_);
    Slot* slots = static_cast<Slot*>(generations_[generation].allocate(size * sizeof(Slot)));
    std::uninitialized_value_construct_n(slots, size);
    return &headers_.emplace_back(Slots{slots, size});
  }

  std::atomic<std::size_t>& total_;
  const std::size_t memory_limit_;
  SpinLock growth_lock_;
  std::deque<Arena> generations_;  // one for each size of a shard
  std::deque<Slots> headers_;
  std::array<Shard, kShards> shards_;
  std::array<std::atomic<const Slots*>, kShards> current_{};
};

}  // namespace pooltree
