// States and their children. It mirrors `Bounds` in checker.py.
#pragma once

#include "checker/codes.hpp"

namespace pooltree::checker {

inline constexpr int kUncounted = 255;

inline Mask if_single(Mask samples) { return samples & (samples - 1) ? 0 : samples; }

struct State {
  Mask undecided;
  std::vector<Mask> clauses;  // rising
  // Under a limit on tests or uses: the spare tests, and then each sample's spare uses.
  std::vector<int> counts;

  bool operator==(const State&) const = default;

  bool counts_tests() const { return !counts.empty() && counts[0] != kUncounted; }

  Mask with_uses(int uses) const {
    Mask samples = 0;
    for (std::size_t i = 1; i < counts.size(); ++i) samples |= Mask{counts[i] == uses} << (i - 1);
    return samples & undecided;
  }

  // The samples that the limits still allow in a pool of two or more.
  Mask poolable() const { return counts.empty() || counts[0] > 0 ? ~with_uses(0) : 0; }

  bool allows(Mask outcome) const {
    bool meets_all = true;
    for (Mask clause : clauses) meets_all &= (clause & outcome) != 0;
    return meets_all;
  }

  // An outcome's positives that could as well be negative: those not alone in any clause.
  Mask optional(Mask outcome) const {
    Mask needed = 0;
    for (Mask clause : clauses) needed |= if_single(clause & outcome);
    return outcome & ~needed;
  }

  // The same for many outcomes, in the order that a compiler turns into vector instructions.
  std::vector<Mask> optional(const std::vector<Outcome>& outcomes) const {
    std::vector<Mask> positives(outcomes.size());
    for (std::size_t k = 0; k < outcomes.size(); ++k) positives[k] = outcomes[k].positives;
    std::vector<Mask> found = positives;
    for (Mask clause : clauses)
      for (std::size_t k = 0; k < found.size(); ++k) found[k] &= ~if_single(clause & positives[k]);
    return found;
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
  std::vector<int> kinds;       // in the order of the exact priors, and equal just where they are
  Mask risky, likely;           // the samples whose priors are above 2/5, and above 1/2
  int max_pool;
  bool confirms;
  int version;
  std::vector<int> counts;  // of the root

  int samples() const { return static_cast<int>(yes.size()); }
  Mask all() const { return (1u << samples()) - 1; }

  // The most tests that any outcome of a state may still take, if that rule applies, or else 0.
  int longest_word(const State& state) const {
    if (version < 4 || !state.counts_tests()) return 0;
    return state.counts[0] + std::popcount(state.undecided);
  }

  // Whether this spent sample is in the same clauses as another that is no safer.
  bool is_safer_twin(const State& state, int sample) const {
    const Mask spent = state.with_uses(0);
    if (version < 4 || !(spent >> sample & 1)) return false;
    Mask twins = spent & ~(1u << sample);
    for (Mask clause : state.clauses) twins &= clause >> sample & 1 ? clause : ~clause;
    for (; twins; twins &= twins - 1)
      if (kinds[sample] <= kinds[std::countr_zero(twins)]) return true;
    return false;
  }

  // The state after a result, and the weight of the samples that the result decides.
  std::pair<State, Weight> child(const State& state, Mask pool, bool is_positive) const {
    const Mask cleared = is_positive ? 0 : pool;
    std::vector<Mask> kept;
    kept.reserve(state.clauses.size() + 1);
    for (Mask clause : state.clauses) kept.push_back(clause & ~cleared);
    if (is_positive) kept.push_back(pool);
    std::sort(kept.begin(), kept.end());  // a clause comes before those that hold it
    Mask found = 0;
    auto end = kept.begin();
    for (Mask clause : kept)
      if (std::has_single_bit(clause))
        found |= clause;
      else if (!(clause & found) &&
               std::all_of(kept.begin(), end, [&](Mask other) { return other & ~clause; }))
        *end++ = clause;
    kept.erase(end, kept.end());
    Weight scale = kOne;
    for (Mask rest = found | cleared; rest; rest &= rest - 1) {
      const int i = std::countr_zero(rest);
      scale = times(scale, found >> i & 1 ? yes[i] : no[i]);
    }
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

}  // namespace pooltree::checker
