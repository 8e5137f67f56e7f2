// Goes through a proof's entries on several threads. It shares no code with the search.
//
// An entry may use only those before it. Threads take the entries in order, so one that needs an
// earlier value just waits for it, and the result does not depend on the number of threads.
#pragma once

#include <atomic>
#include <optional>
#include <queue>
#include <thread>

#include "checker/floors.hpp"
#include "checker/sides.hpp"

namespace pooltree::checker {

struct Entry {
  State state;
  std::optional<State> twin;  // the same but for a renaming of ties, which the caller has checked
};

class Proof {
 public:
  Proof(Problem problem, std::vector<Entry> entries)
      : problem_(std::move(problem)), entries_(std::move(entries)), values_(entries_.size()) {
    first_.reserve(entries_.size());
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      // A state whose twin is listed takes that entry's value, and so keeps no thread waiting.
      const auto& [state, twin] = entries_[k];
      const auto listed = twin ? first_.find(*twin) : first_.end();
      if (listed == first_.end()) tasks_.push_back(k), values_[k] = kUnknown;
      first_.emplace(state, Listing{k, listed == first_.end() ? k : listed->second.source});
    }
  }

  // Works until there are no entries left to take, or `stop` is called. Each thread calls it once.
  void work() {
    Floors floors(problem_);
    try {
      for (std::size_t task; !is_stopped_ && (task = next_++) < tasks_.size();) {
        const std::size_t k = tasks_[task];
        const auto& [state, twin] = entries_[k];
        const Weight value = twin ? bound(*twin, k, floors) : open(state, k, floors);
        values_[k] = std::max(value, Weight{0});
      }
    } catch (...) {
      stop();  // or the others would wait for ever
      throw;
    }
  }

  void stop() { is_stopped_ = true; }
  double taken() const { return std::min(1.0, (next_ + 1.0) / (tasks_.size() + 1.0)); }

  // The outcomes of the states that are opened, or that have to be measured for a renaming.
  std::uint64_t size() const {
    std::uint64_t sum = 0;
    for (std::size_t k : tasks_)
      sum += std::uint64_t{1} << std::popcount(entries_[k].state.undecided);
    return sum;
  }

  Weight root() {
    Floors floors(problem_);
    return bound({problem_.all(), {}, problem_.counts}, entries_.size(), floors);
  }

 private:
  static constexpr Weight kUnknown = -1;

  struct Listing {
    std::size_t place, source;  // of a state's first entry, and of the one that gives its value
  };

  // A pool's bound is made sharper in stages: the negative side, the positive side by one rule,
  // and the positive side in full.
  struct Candidate {
    Weight bound, positive;  // of the pool, and of its positive side
    Weight known;            // the rest; before the first stage, the negative side's mass
    Mask pool;
    int stage = 0;
    bool operator<(const Candidate& other) const { return bound > other.bound; }
  };
  static constexpr int kStages = 3;

  Weight bound(const State& state, std::size_t before, Floors& floors, bool is_whole = true) {
    const auto listed = first_.find(state);
    if (listed == first_.end() || listed->second.place >= before) return floors.of(state, is_whole);
    while (values_[listed->second.source] == kUnknown && !is_stopped_) std::this_thread::yield();
    return std::max(values_[listed->second.source].load(), Weight{0});
  }

  // The least bound over every pool. Only the least so far is ever made any sharper.
  Weight open(const State& state, std::size_t index, Floors& floors) {
    const auto outcomes = floors.outcomes(state);
    const Weight mass = weight_of(outcomes, [](Mask) { return true; });
    const auto sharpen = [&](Candidate& candidate) {
      const auto [child, scale] = problem_.child(state, candidate.pool, candidate.stage > 0);
      const Weight side = times(bound(child, index, floors, candidate.stage != 1), scale);
      const int owed =
          problem_.confirms * std::popcount(state.undecided & ~candidate.pool & ~child.undecided);
      if (candidate.stage++ == 0)
        candidate.known = mass + owed * candidate.known + side;
      else
        candidate.positive = std::max(candidate.positive, side);
      candidate.bound = std::max(candidate.bound, candidate.known + candidate.positive);
    };

    Weight best = floors.of(state);
    Mask poolable = state.poolable();
    bool is_forced = false;
    const bool may_test_first = problem_.version > 1 && !state.counts_tests();
    const Mask spent = state.with_uses(0);
    for (Mask rest = state.undecided & (problem_.confirms ? ~0u : spent | problem_.likely);
         may_test_first && rest; rest &= rest - 1) {
      const Mask bit = 1u << std::countr_zero(rest);
      const Weight negative = weight_of(outcomes, [&](Mask o) { return !(o & bit); });
      const Weight rounding = 64 * std::ssize(outcomes);  // more than all weights have lost
      if (problem_.confirms && 2 * negative + rounding <= mass) poolable &= ~bit;  // it is overdue
      const auto does_without = [&](Mask o) {
        return o & bit ? !problem_.confirms && !(state.optional(o) & bit) : !(spent & bit);
      };
      const bool is_safer_twin = problem_.is_safer_twin(state, std::countr_zero(rest));
      const Weight discount = is_safer_twin ? 0 : weight_of(outcomes, does_without);
      if (5 * discount > 2 * mass) continue;
      Candidate alone{0, 0, negative, bit};
      while (alone.stage < kStages) sharpen(alone);
      best = std::max(best, alone.bound - discount);
      is_forced |= discount == 0 && spent & bit;
    }
    if (is_forced) return best;  // no other pool can cost less

    std::priority_queue heap(std::less<Candidate>{}, candidates(state, outcomes, mass, poolable));
    while (!heap.empty() && heap.top().stage < kStages && !is_stopped_) {
      Candidate least = heap.top();
      heap.pop();
      sharpen(least);
      heap.push(least);
    }
    return std::max(best, heap.empty() ? 0 : heap.top().bound);
  }

  // Every pool, with a bound on both its sides from Kraft's inequality at a few prices.
  std::vector<Candidate> candidates(const State& state, const std::vector<Outcome>& outcomes,
                                    Weight mass, Mask poolable) const {
    const Mask all = state.undecided;
    const SideTable plain(all, outcomes, mass);
    std::optional<SideTable> raised;
    if (const int longest = problem_.longest_word(state))
      raised.emplace(all, outcomes, mass, mass >> std::min(longest, kBits), longest);

    std::vector<Candidate> found;
    found.reserve(outcomes.size());
    const auto pairs = twins(state);
    for (const Outcome& outcome : outcomes) {  // a pool is admissible if all others may be positive
      const Mask pool = all & ~outcome.positives;
      const auto is_out_of_turn = [&](auto pair) {
        return pool & pair.second && !(pool & pair.first);
      };
      if (!pool || std::popcount(pool) > (pool & ~poolable ? 1 : problem_.max_pool) ||
          std::any_of(pairs.begin(), pairs.end(), is_out_of_turn))
        continue;
      auto [negative, low, high] = plain.of(outcome.positives);
      if (raised) {
        const auto sides = raised->of(outcome.positives);
        low = std::max(low, sides.negative), high = std::max(high, sides.positive);
      }
      found.push_back({mass + low + high, high, negative, pool});
    }
    return found;
  }

  // Pairs of tied samples whose swap leaves the state as it is; the earlier first.
  std::vector<std::pair<Mask, Mask>> twins(const State& state) const {
    std::vector<std::pair<Mask, Mask>> found;
    const auto& clauses = state.clauses;
    for (std::size_t j = 0; j < problem_.kinds.size(); ++j)
      for (std::size_t i = 0; i < j; ++i) {
        const Mask pair = 1u << i | 1u << j;
        const auto stays = [&](Mask clause) {
          return !std::has_single_bit(clause & pair) ||
                 std::binary_search(clauses.begin(), clauses.end(), clause ^ pair);
        };
        if (problem_.kinds[i] == problem_.kinds[j] && (state.undecided & pair) == pair &&
            (state.counts.empty() || state.counts[i + 1] == state.counts[j + 1]) &&
            std::all_of(clauses.begin(), clauses.end(), stays))
          found.emplace_back(1u << i, 1u << j);
      }
    return found;
  }

  const Problem problem_;
  const std::vector<Entry> entries_;
  std::vector<std::size_t> tasks_;  // the entries that have to be worked out
  std::vector<std::atomic<Weight>> values_;
  std::unordered_map<std::reference_wrapper<const State>, Listing, Hash, std::equal_to<State>>
      first_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace pooltree::checker
