// What the search in rounds is asked. Pools and outcomes are masks of samples.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "huffman.hpp"

namespace pooltree::in_rounds {

using Mask = unsigned;
using Word = std::uint64_t;  // of a set of outcomes, with a bit for each
using Pools = std::vector<Mask>;

constexpr int kMaxSamples = 12;
constexpr int kUncounted = 255;  // stands for a count that has no limit

template <class Visit>
void for_each_sample(Mask mask, Visit visit) {
  for (; mask; mask &= mask - 1) visit(std::countr_zero(mask));
}

// Each rule only saves time. _in_rounds.pyi says what it does.
struct Rules {
  bool huffman = true, confirmations = true, designs = true, beam = true, neighbours = true;
};

struct Instance {
  std::vector<double> weights;  // by outcome: its chance
  std::vector<bool> possible;   // by outcome
  std::vector<double> prices;   // by pool: 1 or more, and infinite if it is not allowed
  bool has_clauses = false;     // a possible outcome stays so when another suspect is positive
  bool pads = false;            // some part of an allowed pool, or a lone sample, is not allowed
  bool confirm_positives = false;
  Mask confirmed = 0;
  int rounds = 1, tests = kUncounted, uses = kUncounted;
  Rules rules;

  int size() const { return std::countr_zero(weights.size()); }

  double price_alone(Mask samples) const {
    double total = 0;
    for_each_sample(samples, [&](int i) { total += prices[1u << i]; });
    return total;
  }

  void validate() const {
    const std::size_t count = weights.size();
    const bool fits = std::has_single_bit(count) && count > 1 && size() <= kMaxSamples &&
                      possible.size() == count && prices.size() == count;
    const auto is_count = [](int limit) { return 0 < limit && limit <= kUncounted; };
    if (!fits || !is_count(rounds) || !is_count(tests) || !is_count(uses))
      throw std::invalid_argument("the instance is malformed");
  }
};

// What a path may still spend.
struct Counts {
  std::uint8_t rounds, tests;
  std::array<std::uint8_t, kMaxSamples> uses;

  bool operator==(const Counts&) const = default;

  void end_round() { take_one(rounds); }

  // Takes off one test of the pool, and says whether there was room for it.
  bool spend(Mask pool) {
    bool has_room = take_one(tests);
    for_each_sample(pool, [&](int i) { has_room &= take_one(uses[i]); });
    return has_room;
  }

  bool spend_alone(Mask samples) {
    bool has_room = true;
    for_each_sample(samples, [&](int i) { has_room &= spend(1u << i); });
    return has_room;
  }

 private:
  static bool take_one(std::uint8_t& count) {
    if (count == 0) return false;
    count -= count != kUncounted;
    return true;
  }
};

// Work is counted, and not timed, so that a limit on it stops every machine at the same point.
struct Meter {
  std::uint64_t work_limit;
  std::size_t memory_limit;
  std::uint64_t work = 0;
  std::size_t bytes = 0;
  std::atomic<bool> is_stopping{false};

  bool is_out_of_work() const { return work > work_limit; }
  bool is_out_of_memory() const { return bytes > memory_limit; }
  bool must_stop() const {
    return is_stopping.load(std::memory_order_relaxed) || is_out_of_work() || is_out_of_memory();
  }
};

}  // namespace pooltree::in_rounds
