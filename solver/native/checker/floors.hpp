// The bound of a state that needs no search. It mirrors `Bounds` in checker.py.
#pragma once

#include <unordered_map>

#include "checker/states.hpp"

namespace pooltree::checker {

// The fewest negative tests that hold all the negatives of an outcome.
inline int clearing(const State& state, Mask outcome, int max_pool) {
  return (std::popcount(state.undecided & ~outcome) + max_pool - 1) / max_pool;
}

// This and the next take all the state's outcomes, the lightest first.
inline Weight depth_floor(const State& state, const std::vector<Outcome>& all, int max_pool,
                          bool has_ranks) {
  std::vector<int> depths(all.size());
  std::array<int, 17> ranks{};  // of the minimal outcomes that need so many negative results
  const auto optionals = state.optional(all);
  for (std::size_t k = all.size(); k--;) {
    const int optional = std::popcount(optionals[k]);
    const int negatives = clearing(state, all[k].positives, max_pool);
    const bool is_ranked = has_ranks && optional == 0 && negatives > 1;
    depths[k] = is_ranked ? ranked_depth(negatives, ++ranks[negatives]) : optional + negatives;
  }
  return depth_bound(weights_of(all), depths);
}

inline Weight minimal_floor(const State& state, const std::vector<Outcome>& all, int max_pool,
                            bool confirms) {
  const Weight mass = weight_of(all, [](Mask) { return true; });
  std::vector<Weight> marked, others = weights_of(all);
  Weight share = 0;
  bool two_negatives = true;
  for (std::size_t k = all.size(); k-- && 65 * all[k].weight > 2 * mass && marked.size() < 16;)
    if (!state.optional(all[k].positives)) {
      marked.insert(marked.begin(), all[k].weight);
      share += all[k].weight;
      two_negatives &= clearing(state, all[k].positives, max_pool) > 1;
      others.erase(others.begin() + k);
    }
  if (!state.undecided || marked.size() + two_negatives < 2 || 5 * share <= 2 * mass) return 0;
  return minimal_bound(marked, others, two_negatives, confirms && marked.size() > 1);
}

// One for each thread, as it remembers what it has worked out.
class Floors {
 public:
  explicit Floors(const Problem& problem) : problem_(problem) {}

  // The lightest first.
  std::vector<Outcome> outcomes(const State& state) {
    const Cube& every = cube(state.undecided);
    const std::size_t size = every.weights.size();
    std::vector<std::uint16_t> is_allowed(size, true);
    for (const std::uint16_t clause : state.clauses)
      for (std::size_t k = 0; k < size; ++k) is_allowed[k] &= (every.positives[k] & clause) != 0;
    std::vector<Outcome> found(size);
    std::size_t count = 0;
    for (std::size_t k = 0; k < size; ++k) {
      found[count] = {every.weights[k], every.positives[k]};
      count += is_allowed[k];
    }
    found.resize(count);
    return found;
  }

  // The floor is the greatest bound of several rules. Unless the whole floor is asked for, or is
  // known already, the first rule that applies will do.
  Weight of(const State& state, bool is_whole = true) {
    if (known_.size() > kMostRemembered) known_.clear();
    Partial& known = known_[state];
    const auto is_done = [&] { return known.tried == kRules.size() || (known.bound && !is_whole); };
    if (is_done()) return known.bound;
    const auto all = outcomes(state);
    while (!is_done())
      known.bound = std::max(known.bound, by_rule(kRules[known.tried++], state, all));
    return known.bound;
  }

 private:
  // The first four apply to few problems, but there they tend to be the greatest.
  enum class Rule { kLength, kTilt, kWaste, kDepth, kHuffman, kMinimal };
  static constexpr std::array kRules{Rule::kLength, Rule::kTilt,    Rule::kWaste,
                                     Rule::kDepth,  Rule::kHuffman, Rule::kMinimal};
  static constexpr std::size_t kMostRemembered = 1 << 20;

  struct Partial {
    Weight bound = 0;
    std::size_t tried = 0;  // of the rules
  };

  Weight by_rule(Rule rule, const State& state, const std::vector<Outcome>& all) const {
    const Mask likely = state.undecided & problem_.likely;
    if (rule == Rule::kTilt || rule == Rule::kWaste) {
      const Mask spent = state.with_uses(0) & ~likely, last = state.with_uses(1) & ~likely;
      if (rule == Rule::kTilt) return tilted(state, all, likely, spent, last);
      return problem_.version > 3 && likely | last ? tilted(state, all, 0, spent, 0) : 0;
    }
    const int longest = problem_.longest_word(state);
    if (rule == Rule::kLength) return longest ? limited_code(weights_of(all), longest) : 0;
    if (rule == Rule::kHuffman) return longest ? 0 : huffman(weights_of(all));
    const int max_pool = problem_.max_pool;
    if (rule == Rule::kMinimal) return minimal_floor(state, all, max_pool, problem_.confirms);
    if (!(state.undecided & problem_.risky) && clearing(state, 0, max_pool) < 2) return 0;
    return depth_floor(state, all, max_pool, problem_.version > 2);
  }

  // Every outcome of some samples. Narrow masks are tested against a clause eight at a time.
  struct Cube {
    std::vector<Weight> weights;
    std::vector<std::uint16_t> positives;
  };

  const Cube& cube(Mask samples) {
    if (const auto known = cubes_.find(samples); known != cubes_.end()) return known->second;
    if (in_cubes_ > 8 * kMostRemembered) cubes_.clear(), in_cubes_ = 0;
    std::vector<Outcome> all{{kOne, 0}};
    for (int i = 0; i < problem_.samples(); ++i)
      for (std::size_t k = 0, half = samples >> i & 1 ? all.size() : 0; k < half; ++k) {
        all.push_back({times(all[k].weight, problem_.yes[i]), all[k].positives | 1u << i});
        all[k].weight = times(all[k].weight, problem_.no[i]);
      }
    std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.weight < b.weight; });
    in_cubes_ += all.size();
    Cube& made = cubes_[samples];
    made.weights = weights_of(all);
    for (const Outcome& outcome : all) made.positives.push_back(outcome.positives);
    return made;
  }

  Weight tilted(const State& state, const std::vector<Outcome>& all, Mask likely, Mask spent,
                Mask last) const {
    if (problem_.version == 1 || !(likely | spent | last)) return 0;
    // Any chances give true tilts, so they may be found in floating point.
    const double mass = std::max(Weight{1}, weight_of(all, [](Mask) { return true; }));
    std::array<double, 16> chances{}, pulls{};
    double total = 0;
    for (int i = 0; i < problem_.samples(); ++i) {
      if ((spent | last) >> i & 1)
        chances[i] = weight_of(all, [&](Mask o) { return o >> i & 1; }) / mass;
      if (last >> i & 1) total += pulls[i] = std::max(0.0, 1 - 4 * chances[i]);
    }
    // Each factor is halved, so as to be at most one. The first eight halvings are made up here.
    const int count = std::popcount(likely | spent | last), extra = std::max(0, count - 8);
    std::vector<Weight> tilts(all.size(), kOne << (count - extra));
    const auto optional = likely ? state.optional(all) : std::vector<Mask>(all.size());
    for (int i = 0; i < problem_.samples(); ++i) {
      if (!((likely | spent | last) >> i & 1)) continue;
      // For a negative, for a positive that is needed, and for an optional one.
      std::array<Weight, 3> halves{problem_.no[i], kOne / 2, problem_.yes[i]};
      if (spent >> i & 1) {
        const auto yes = static_cast<Weight>(std::min(0.5, chances[i]) * kOne);
        halves = {kOne - yes, yes, yes};
      } else if (last >> i & 1) {
        const auto tenth = static_cast<Weight>(pulls[i] / std::max(total, 2.5) * (kOne / 10));
        halves = {kOne / 2 + 2 * tenth, kOne / 2 - 9 * tenth, kOne / 2 - 9 * tenth};
      }
      for (std::size_t k = 0; k < all.size(); ++k)
        tilts[k] = times(tilts[k], halves[(all[k].positives >> i & 1) + (optional[k] >> i & 1)]);
    }
    return tilted_bound(all, tilts, extra);
  }

  const Problem& problem_;
  std::unordered_map<Mask, Cube> cubes_;
  std::size_t in_cubes_ = 0;
  std::unordered_map<State, Partial, Hash> known_;
};

}  // namespace pooltree::checker
