// Goes through a proof's entries on several threads. It shares no code with the search.
//
// An entry may use only those before it. Threads take the entries in order, so one that needs an
// earlier value just waits for it, and the result does not depend on the number of threads.
#pragma once

#include <atomic>
#include <optional>
#include <queue>
#include <thread>

#include "states.hpp"

namespace pooltree::checker {

struct Entry {
  State state;
  std::optional<State> twin;  // the same but for a renaming of ties, which the caller has checked
};

class Proof {
 public:
  Proof(Problem problem, std::vector<Entry> entries)
      : problem_(std::move(problem)), entries_(std::move(entries)), values_(entries_.size()) {
    for (std::size_t k = 0; k < entries_.size(); ++k)
      first_.emplace(entries_[k].state, k), values_[k] = kUnknown;
  }

  // Works until there are no entries left to take, or `stop` is called. Each thread calls it once.
  void work() {
    Floors floors(problem_);
    try {
      for (std::size_t k; !is_stopped_ && (k = next_++) < entries_.size();) {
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
  std::size_t taken() const { return std::min(next_.load(), entries_.size()); }

  Weight root(const std::vector<int>& counts) {
    Floors floors(problem_);
    return bound({(1u << problem_.yes.size()) - 1, {}, counts}, entries_.size(), floors);
  }

 private:
  static constexpr Weight kUnknown = -1;

  Weight bound(const State& state, std::size_t before, Floors& floors) {
    const auto listed = first_.find(state);
    if (listed == first_.end() || listed->second >= before) return floors.of(state);
    while (values_[listed->second] == kUnknown && !is_stopped_) std::this_thread::yield();
    return std::max(values_[listed->second].load(), Weight{0});
  }

  // The least bound over every pool. Only the least so far is ever made any sharper.
  Weight open(const State& state, std::size_t index, Floors& floors) {
    struct Candidate {
      Weight bound, positive, known;  // the positive side's rough bound; the rest, once it is sharp
      Mask pool;
      int sharpened;
      bool operator<(const Candidate& other) const { return bound > other.bound; }
    };

    // For each set of samples, sums over the outcomes within it: of the weights, and at two prices.
    const Mask all = state.undecided;
    const auto outcomes = floors.outcomes(state);
    Weight mass = 0;
    for (const Outcome& outcome : outcomes) mass += outcome.weight;
    std::vector<std::array<Weight, 3>> sums(all + 1);
    for (const auto& [weight, positives] : outcomes)
      sums[positives] = {weight, priced(weight, 2 * mass), priced(weight, 3 * mass)};
    for (Mask bit = 1; bit <= all; bit <<= 1)
      for (Mask others = all & ~bit, set = others; all & bit; set = (set - 1) & others) {
        for (int k = 0; k < 3; ++k) sums[set | bit][k] += sums[set][k];
        if (set == 0) break;
      }

    std::vector<Candidate> candidates;
    const auto pairs = twins(state);
    const Mask barred = ~state.poolable();
    for (Mask pool = all; pool; pool = (pool - 1) & all) {
      const auto is_out_of_turn = [&](auto pair) {
        return pool & pair.second && !(pool & pair.first);
      };
      if (std::popcount(pool) > (pool & barred ? 1 : problem_.max_pool) ||
          !state.allows(all & ~pool) || std::any_of(pairs.begin(), pairs.end(), is_out_of_turn))
        continue;
      const auto& rest = sums[all & ~pool];
      Weight low = 0, high = 0;
      for (int k : {1, 2}) {
        low = std::max(low, rest[k] - priced(rest[0], (k + 1) * mass) - 1);
        high = std::max(high, sums[all][k] - rest[k] - priced(mass - rest[0], (k + 1) * mass) - 1);
      }
      candidates.push_back({mass + low + high, high, 0, pool, 0});
    }
    std::priority_queue heap(std::less<Candidate>{}, std::move(candidates));
    while (!heap.empty() && heap.top().sharpened < 2 && !is_stopped_) {
      Candidate least = heap.top();
      heap.pop();
      const auto [child, scale] = problem_.child(state, least.pool, least.sharpened == 1);
      const Weight side = times(bound(child, index, floors), scale);
      const int owed = problem_.confirms * std::popcount(all & ~least.pool & ~child.undecided);
      if (least.sharpened++ == 0)
        least.known = mass + owed * sums[all & ~least.pool][0] + side;
      else
        least.positive = side;
      least.bound = std::max(least.bound, least.known + least.positive);
      heap.push(least);
    }
    return std::max(floors.of(state), heap.empty() ? 0 : heap.top().bound);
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
        if ((state.undecided & pair) == pair && problem_.kinds[i] == problem_.kinds[j] &&
            (state.counts.empty() || state.counts[i + 1] == state.counts[j + 1]) &&
            std::all_of(clauses.begin(), clauses.end(), stays))
          found.emplace_back(1u << i, 1u << j);
      }
    return found;
  }

  const Problem problem_;
  const std::vector<Entry> entries_;
  std::vector<std::atomic<Weight>> values_;
  std::unordered_map<State, std::size_t, Hash> first_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace pooltree::checker
