// The states that a checker has to open to reach a given bound, and no others.
//
// Where the table has forgotten states, their bounds are proved again. Each demand is a bound that
// the table once held, so it is true, and the prover reaches it or solves the state within its
// tolerance. Demands are kept by state, so the table may go on forgetting in between.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <tuple>

#include "search/prover.hpp"

namespace pooltree {

// The undecided samples, the clauses, the spare tests and uses, for a state that borrows the bound
// of its renamed self the renaming, and the positives that the state remembers. Children come
// before their parents.
using ProofEntry = std::tuple<Mask, std::vector<Mask>, std::vector<int>, std::vector<int>, Mask>;
using Proof = std::vector<ProofEntry>;

class ProofWriter {
 public:
  // `make_room` may forget states, and says whether there is room to go on.
  ProofWriter(Shared& shared, Expander& expander, std::function<bool()> make_room)
      : shared_(shared),
        instance_(shared.instance),
        expander_(expander),
        make_room_(std::move(make_room)) {}

  // Gives up once the proof would take more than the allowance of work to check, or more than
  // `recall` to find again.
  std::optional<Proof> write(Node& root, double bound, std::uint64_t allowance,
                             std::uint64_t recall) {
    const std::uint64_t start = expander_.work();
    recall_left_ = recall;
    require({&root}, bound, initial_state(instance_));
    // A child has fewer outcomes than its parent, so in this order every demand on a state is
    // known before the state is opened.
    for (; !waiting_.empty(); waiting_.erase(waiting_.begin()))
      for (const Demands::iterator& waiting : waiting_.begin()->second) {
        const auto& [words, demand] = *waiting;
        const State state = state_of(instance_, words);
        proof_.insert(proof_.end(), demand.aliases.begin(), demand.aliases.end());
        proof_.push_back(entry(state));
        std::set<Mask> served;
        do {
          if (!recall_left_ || !make_room_()) return std::nullopt;
        } while (!open(state, demand.bound, served));
        demands_.erase(waiting);
        const std::uint64_t checking = expander_.work() - start - (recall - recall_left_);
        if (checking > allowance || bytes_ > kMostBytes) return std::nullopt;
      }
    std::reverse(proof_.begin(), proof_.end());
    return std::move(proof_);
  }

 private:
  static constexpr std::size_t kMostBytes = 200 << 20;  // as JSON; the checker reads 256 MiB
  static constexpr double kRounding = 4e-15;

  struct Demand {
    double bound = 0;
    std::set<ProofEntry> aliases;
  };
  using Demands = std::map<std::vector<Mask>, Demand>;  // by the words of their keys

  ProofEntry entry(const State& state, std::vector<int> renaming = {}) const {
    std::vector<int> counts;
    if (instance_.spare_tests != kUnlimited || instance_.pooled_uses != kUnlimited) {
      counts.push_back(state.spare_tests);
      for (int i = 0; i < instance_.samples(); ++i)
        counts.push_back(instance_.pooled_uses == kUnlimited ? kUnlimited : state.pooled_uses[i]);
    }
    return {state.alive, std::vector<Mask>(state.begin(), state.end()), counts, std::move(renaming),
            relevant_positives(instance_, state)};
  }

  // At most, as JSON.
  static std::size_t bytes(const ProofEntry& entry) {
    const auto& [undecided, clauses, counts, renaming, found] = entry;
    return 16 + 6 * (found != 0) + 6 * clauses.size() + 4 * counts.size() + 3 * renaming.size();
  }

  // Returns false if it had to pause. The pools that are `served` by then need no second look.
  bool open(const State& state, double demand, std::set<Mask>& served) {
    Node& node = expander_.node_of(state);
    const double bound = demand - kRounding * node.mass;
    if (const auto alone = expander_.alone(node); alone && served.empty()) {
      if (!recall(node, alone->option, demand + alone->discount)) return false;
      if (alone->bound() >= bound) {
        require(alone->option, bound + alone->discount, state);
        return true;
      }
    }
    for (const Option& option : expander_.expand_afresh(node, demand).options) {
      if (served.contains(option.pool)) continue;
      if (!recall(node, option, bound)) return false;
      require(option, bound, state);
      served.insert(option.pool);
    }
    return true;
  }

  // Proves again that a pool costs at least the goal. Returns false if it had to pause.
  bool recall(const Node& node, const Option& option, double goal) {
    if (!shared_.times_full) return true;
    const std::uint64_t start = expander_.work();
    expander_.allow(recall_left_);
    Prover(expander_, kStrideOfReading).raise(option, goal, kEpsilon * node.mass);
    recall_left_ -= std::min(recall_left_, expander_.work() - start);
    return !expander_.must_pause();
  }

  void require(const Option& option, double bound, const State& state) {
    const Child &negative = option.negative, &positive = option.positive;
    const double sides = bound - option.test_cost;
    const double first = std::min(negative.lower(), sides - positive.floor());
    require(negative, first, expander_.after(state, option.pool, false));
    require(positive, sides - first, expander_.after(state, option.pool, true));
  }

  void require(const Child& child, double bound, const State& state) {
    bound = std::min(bound, child.lower());
    if (bound <= child.floor() + kRounding * child.mass()) return;
    const Node& node = *child.node;
    auto [found, is_new] = demands_.try_emplace({node.words(), node.words() + node.length});
    if (is_new) waiting_[node.outcomes()].push_back(found), bytes_ += bytes(entry(state));
    Demand& demand = found->second;
    demand.bound = std::max(demand.bound, bound / child.scale);
    State normalised = state;
    const Renaming names = expander_.normalise(normalised);
    if (entry(state) == entry(normalised)) return;
    const std::vector<int> renaming(names.begin(), names.begin() + instance_.samples());
    const auto [alias, is_fresh] = demand.aliases.insert(entry(state, renaming));
    if (is_fresh) bytes_ += bytes(*alias);
  }

  const Shared& shared_;
  const Instance& instance_;
  Expander& expander_;
  const std::function<bool()> make_room_;
  std::uint64_t recall_left_ = 0;
  Demands demands_;
  std::map<std::uint32_t, std::vector<Demands::iterator>, std::greater<>> waiting_;  // by outcomes
  std::size_t bytes_ = 0;
  Proof proof_;
};

}  // namespace pooltree
