// States, their children and their floors. It mirrors `Bounds` in checker.py.
#pragma once

#include <unordered_map>

#include "floors.hpp"

namespace pooltree::checker {

inline constexpr int kUncounted = 255;

struct State {
  Mask undecided;
  std::vector<Mask> clauses;  // rising
  std::vector<int>
      counts;  // under a limit on either: the spare tests, then each sample's spare uses

  bool operator==(const State&) const = default;
  // The samples that the limits still allow in a pool of two or more.
  Mask poolable() const {
    Mask samples = counts.empty() ? undecided : 0;
    for (std::size_t i = 1; i < counts.size(); ++i)
      samples |= Mask{counts[0] > 0 && counts[i] > 0} << (i - 1);
    return samples;
  }
  bool allows(Mask outcome) const {
    for (Mask clause : clauses)
      if (!(clause & outcome)) return false;
    return true;
  }
};

struct Hash {
  std::size_t operator()(const State& state) const {
    std::uint64_t hash = state.undecided;
    for (Mask clause : state.clauses) hash = (std::rotl(hash, 19) ^ clause) * 0x9e3779b97f4a7c15ULL;
    for (int count : state.counts) hash = (std::rotl(hash, 19) ^ count) * 0x9e3779b97f4a7c15ULL;
    return hash;
  }
};

struct Problem {
  std::vector<Weight> yes, no;  // each sample's chances, rounded down
  std::vector<int> kinds;       // equal just where the exact priors are
  int max_pool;
  bool confirms;
  Mask risky;

  // The state after a result, and the weight of the samples that the result decides.
  std::pair<State, Weight> child(const State& state, Mask pool, bool is_positive) const {
    const Mask cleared = is_positive ? 0 : pool;
    std::vector<Mask> all = state.clauses, kept;
    for (Mask& clause : all) clause &= ~cleared;
    if (is_positive) all.push_back(pool);
    std::sort(all.begin(), all.end());
    Mask found = 0;
    for (Mask clause : all)
      if (std::all_of(kept.begin(), kept.end(), [&](Mask other) { return other & ~clause; })) {
        kept.push_back(clause);
        if (std::has_single_bit(clause)) found |= clause;
      }
    std::erase_if(kept, [&](Mask clause) { return clause & found; });
    Weight scale = kOne;
    for (std::size_t i = 0; i < yes.size(); ++i)
      if ((found | cleared) >> i & 1) scale = times(scale, found >> i & 1 ? yes[i] : no[i]);
    const Mask left = state.undecided & ~cleared & ~found;
    auto counts = state.counts;
    const int back =
        std::popcount(state.undecided & ~left) - confirms * std::popcount(found & ~pool);
    if (!counts.empty() && counts[0] != kUncounted) counts[0] = left ? counts[0] - 1 + back : 0;
    for (std::size_t i = 0; i + 1 < counts.size(); ++i)
      if (int& uses = counts[i + 1]; uses != kUncounted)
        uses = left >> i & 1 ? uses - (pool >> i & 1) : 0;
    return {{left, std::move(kept), std::move(counts)}, scale};
  }
};

// One for each thread, as it remembers what it has worked out.
class Floors {
 public:
  explicit Floors(const Problem& problem) : problem_(problem) {}

  // The lightest first.
  std::vector<Outcome> outcomes(const State& state) {
    const auto& all = cube(state.undecided);
    std::vector<Outcome> found(all.size());
    std::size_t count = 0;
    for (const Outcome& outcome : all)
      found[count] = outcome, count += state.allows(outcome.positives);
    found.resize(count);
    return found;
  }

  Weight of(const State& state) {
    if (!state.counts.empty()) return of({state.undecided, state.clauses, {}});
    if (const auto known = known_.find(state); known != known_.end()) return known->second;
    if (known_.size() > kMostRemembered) known_.clear();
    return known_[state] = work_out(state);
  }

 private:
  static constexpr std::size_t kMostRemembered = 1 << 20;

  const std::vector<Outcome>& cube(Mask samples) {
    if (const auto known = cubes_.find(samples); known != cubes_.end()) return known->second;
    if (in_cubes_ > 8 * kMostRemembered) cubes_.clear(), in_cubes_ = 0;
    std::vector<Outcome> all{{kOne, 0}};
    for (std::size_t i = 0; i < problem_.yes.size(); ++i)
      for (std::size_t k = 0, half = samples >> i & 1 ? all.size() : 0; k < half; ++k) {
        all.push_back({times(all[k].weight, problem_.yes[i]), all[k].positives | 1u << i});
        all[k].weight = times(all[k].weight, problem_.no[i]);
      }
    std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.weight < b.weight; });
    in_cubes_ += all.size();
    return cubes_[samples] = std::move(all);
  }

  Weight work_out(const State& state) {
    const auto all = outcomes(state);
    const int size = std::popcount(state.undecided), max_pool = problem_.max_pool;
    // A positive is optional unless it is the only one of some clause.
    const auto optional = [&](Mask outcome) {
      Mask needed = 0;
      for (Mask clause : state.clauses)
        needed |= std::has_single_bit(clause & outcome) ? clause & outcome : 0;
      return std::popcount(outcome & ~needed);
    };
    const auto clearing = [&](Mask outcome) {
      return (size - std::popcount(outcome) + max_pool - 1) / max_pool;
    };

    std::vector<Weight> weights(all.size());
    Weight mass = 0;
    for (std::size_t k = 0; k < all.size(); ++k) mass += weights[k] = all[k].weight;
    Weight bound = huffman(weights);
    if (state.undecided & problem_.risky || size > max_pool) {
      std::vector<int> depths;
      for (const auto& [weight, positives] : all)
        depths.push_back(optional(positives) + clearing(positives));
      bound = std::max(bound, depth_bound(weights, depths));
    }

    std::vector<Weight> minimal;
    Weight marked = 0;
    bool two_negatives = true;
    for (std::size_t k = all.size(); k-- && 65 * weights[k] > 2 * mass && minimal.size() < 16;)
      if (optional(all[k].positives) == 0) {
        minimal.insert(minimal.begin(), weights[k]);
        marked += weights[k];
        two_negatives &= clearing(all[k].positives) > 1;
        weights.erase(weights.begin() + k);
      }
    if (size && minimal.size() + two_negatives > 1 && 5 * marked > 2 * mass)
      bound = std::max(bound, minimal_bound(minimal, weights, two_negatives));
    return bound;
  }

  const Problem& problem_;
  std::unordered_map<Mask, std::vector<Outcome>> cubes_;
  std::size_t in_cubes_ = 0;
  std::unordered_map<State, Weight, Hash> known_;
};

}  // namespace pooltree::checker
